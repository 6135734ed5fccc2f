# The subjects are groups of the cluster's identity provider.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: mcptt-viewers
  namespace: mutual-aid
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: mcptt-viewer}
subjects:
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: county-ems-viewers}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: city-fire-viewers}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: mcptt-dispatchers
  namespace: mutual-aid
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: mcptt-dispatcher}
subjects:
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: county-ems-dispatchers}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: city-fire-dispatchers}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: mcptt-admins
  namespace: mutual-aid
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: mcptt-admin}
subjects:
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: county-ems-admins}
- {apiGroup: rbac.authorization.k8s.io, kind: Group, name: city-fire-admins}
