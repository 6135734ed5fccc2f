package controllers

import (
	"context"
	"log/slog"
	"time"

	corev1 "k8s.io/api/core/v1"
	coreapply "k8s.io/client-go/applyconfigurations/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/mcptt-operator/mcptt-operator/internal/pki"
)

const (
	// rotatedAnnotation has the time of the last rotation. Removing it asks for one.
	rotatedAnnotation = "mcptt.io/rotated"
	// rotateEvery is also how long a node may miss the Secret's changes before its pods are shut out.
	rotateEvery = 30 * 24 * time.Hour
	// checkSecretEvery is the pause between looks at the Secret.
	checkSecretEvery = 5 * time.Second
)

// Certificates has the operator make and rotate the system's certificates.
type Certificates struct {
	// Secret is the name of the Secret that the other pods mount, in the operator's namespace.
	Secret string
	// Own gets the Secret's content: the operator could not mount what it has yet to make.
	Own *pki.Holder
}

// keep tends the Secret until ctx ends. A failure stops nothing else, as the certificates in use stay good.
func (c Certificates) keep(ctx context.Context, api client.Client, namespace string) error {
	for {
		if err := c.tend(ctx, api, namespace); err != nil && ctx.Err() == nil {
			slog.Error("cannot keep the certificates; trying again", "secret", c.Secret, "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(checkSecretEvery):
		}
	}
}

func (c Certificates) tend(ctx context.Context, api client.Client, namespace string) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	var secret corev1.Secret
	if err := api.Get(ctx, client.ObjectKey{Namespace: namespace, Name: c.Secret}, &secret); client.IgnoreNotFound(err) != nil {
		return err
	}
	files := pki.Files(secret.Data)
	_ = c.Own.Set(files) // in case the write fails; what is unusable is replaced below
	last, err := time.Parse(time.RFC3339, secret.Annotations[rotatedAnnotation])
	if err == nil && time.Since(last) < rotateEvery && files.Check() == nil {
		return nil
	}
	// However many rotations are overdue, there is one: the pods must have it before the next.
	if files, err = files.Rotate(); err != nil {
		return err
	}
	// Unlike a create, an apply names the Secret in its URL, so RBAC can allow this one alone.
	next := coreapply.Secret(c.Secret, namespace).WithType(corev1.SecretTypeTLS).WithData(files).
		WithAnnotations(map[string]string{rotatedAnnotation: time.Now().UTC().Format(time.RFC3339)})
	if secret.ResourceVersion != "" {
		next.WithResourceVersion(secret.ResourceVersion).WithType(secret.Type)
	}
	if err := api.Apply(ctx, next, client.FieldOwner(operatorName), client.ForceOwnership); err != nil {
		return err
	}
	slog.Info("wrote new certificates", "secret", c.Secret)
	return c.Own.Set(files)
}
