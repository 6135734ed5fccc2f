# Sees an agency's resources and emergencies, but not its passwords, its record or the positions that policy hides.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mcptt-viewer
  labels: {app.kubernetes.io/name: mcptt}
rules:
- apiGroups: [mcptt.io]
  resources: [mcpttusers, mcpttgroups, emergencypolicies, mcpttsystems, emergencycancellations, emergencydrills, mcpttsuspensions]
  verbs: [get, list, watch]
- apiGroups: ["", events.k8s.io]
  resources: [events]
  verbs: [get, list, watch]
