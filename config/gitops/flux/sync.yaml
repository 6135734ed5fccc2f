# One Kustomization for each directory of mcptt/, so that one agency's mistake holds up no other. None needs dependsOn.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata:
  name: radio
  namespace: flux-system
spec:
  url: https://git.example.org/radio.git # yours
  ref: {branch: main}
  interval: 1m
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: mcptt-system
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: radio}
  path: ./mcptt/system
  interval: 10m
  retryInterval: 1m
  timeout: 2m
  wait: true
  prune: true
  deletionPolicy: Orphan
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: mcptt-county-ems
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: radio}
  path: ./mcptt/county-ems
  interval: 10m
  retryInterval: 1m
  timeout: 2m
  wait: true
  prune: true
  deletionPolicy: Orphan
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: mcptt-city-fire
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: radio}
  path: ./mcptt/city-fire
  interval: 10m
  retryInterval: 1m
  timeout: 2m
  wait: true
  prune: true
  deletionPolicy: Orphan
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: mcptt-mutual-aid
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: radio}
  path: ./mcptt/mutual-aid
  interval: 10m
  retryInterval: 1m
  timeout: 2m
  wait: true
  prune: true
  deletionPolicy: Orphan
