package controllers

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// informers are those of one kind: one for all namespaces, or one for each that is listed.
type informers []toolscache.SharedIndexInformer

// scope catches informers as the cache makes them. A cache of several namespaces does not give out their stores,
// which are read here without copying.
type scope struct{ made informers }

func (s *scope) cacheOptions(o Options) cache.Options {
	options := cache.Options{DefaultTransform: slim, NewInformer: s.newInformer}
	if len(o.WatchNamespaces) > 0 {
		options.DefaultNamespaces = map[string]cache.Config{o.Namespace: {}}
		for _, namespace := range o.WatchNamespaces {
			options.DefaultNamespaces[namespace] = cache.Config{}
		}
	}
	return options
}

func (s *scope) newInformer(source toolscache.ListerWatcher, kind runtime.Object, resync time.Duration, indexers toolscache.Indexers) toolscache.SharedIndexInformer {
	informer := toolscache.NewSharedIndexInformer(source, kind, resync, indexers)
	s.made = append(s.made, informer)
	return informer
}

// watch is for a kind that the cache does not have yet.
func (s *scope) watch(ctx context.Context, c cache.Cache, kind client.Object) (informers, error) {
	s.made = nil
	_, err := c.GetInformer(ctx, kind)
	return s.made, err
}

// GetStore reads the informers' stores as one.
func (all informers) GetStore() stores { return stores(all) }

type stores informers

func (all stores) List() (objects []client.Object) {
	for _, informer := range all {
		for _, item := range informer.GetStore().List() {
			objects = append(objects, item.(client.Object))
		}
	}
	return objects
}

func (all stores) ListKeys() (keys []string) {
	for _, informer := range all {
		keys = append(keys, informer.GetStore().ListKeys()...)
	}
	return keys
}

// get is nil if there is no such object.
func (all stores) get(key string) client.Object {
	for _, informer := range all {
		if item, found, _ := informer.GetStore().GetByKey(key); found { // a map, which has no errors
			return item.(client.Object)
		}
	}
	return nil
}
