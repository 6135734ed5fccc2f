# With this, `kubectl mcptt status` can tell these people whether what it shows is up to date.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: mcptt-system-viewers
  namespace: mcptt-system
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: mcptt-system-viewer}
subjects:
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: county-ems-viewers}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: county-ems-dispatchers}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: county-ems-admins}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: city-fire-viewers}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: city-fire-dispatchers}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: city-fire-admins}
