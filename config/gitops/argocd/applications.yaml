# One Application for each directory of mcptt/, so that one agency's mistake holds up no other.
apiVersion: argoproj.io/v1alpha1
kind: ApplicationSet
metadata:
  name: mcptt
  namespace: argocd
spec:
  goTemplate: true
  goTemplateOptions: [missingkey=error]
  generators:
  - git:
      repoURL: https://git.example.org/radio.git # yours
      revision: main
      directories:
      - path: mcptt/*
  syncPolicy:
    preserveResourcesOnDeletion: true # losing a directory or this file takes no agency off the air
  template:
    metadata:
      name: mcptt-{{.path.basename}}
    spec:
      project: default
      source:
        repoURL: https://git.example.org/radio.git # yours
        targetRevision: main
        path: "{{.path.path}}"
      destination:
        server: https://kubernetes.default.svc
      # Use no sync waves and no hooks here. Order does not matter, and a later wave would wait for the deletion of a
      # group or user that was pruned in an emergency.
      syncPolicy:
        automated: {prune: true, selfHeal: true}
        syncOptions: [ServerSideApply=true, PrunePropagationPolicy=background]
