apiVersion: v1
kind: Namespace
metadata:
  name: county-ems
  annotations: # Pruning it would take the passwords along, and nothing could be cancelled from Kubernetes in it.
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    kustomize.toolkit.fluxcd.io/prune: disabled
