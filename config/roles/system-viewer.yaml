# Bound in the operator's namespace, it lets the plugin tell whether status is up to date, and where radios connect.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mcptt-system-viewer
  labels: {app.kubernetes.io/name: mcptt}
rules:
- apiGroups: [mcptt.io]
  resources: [mcpttsystems]
  verbs: [get, list, watch]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [mcptt-pulse]
  verbs: [get]
- apiGroups: [""]
  resources: [pods]
  verbs: [list, watch]
- apiGroups: [""]
  resources: [services]
  resourceNames: [mcptt-sip]
  verbs: [get]
