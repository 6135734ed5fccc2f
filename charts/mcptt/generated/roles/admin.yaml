# A dispatcher who also changes an agency's users, groups, policies and Secrets. Status stays the operator's alone.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mcptt-admin
  labels: {app.kubernetes.io/name: mcptt}
rules:
- apiGroups: [mcptt.io]
  resources: [mcpttusers, mcpttgroups, emergencypolicies, mcpttsystems, emergencycancellations, emergencydrills, mcpttsuspensions]
  verbs: [get, list, watch]
- apiGroups: ["", events.k8s.io]
  resources: [events]
  verbs: [get, list, watch]
- apiGroups: [mcptt.io]
  resources: [emergencycancellations]
  verbs: [create]
- apiGroups: [mcptt.io]
  resources: [emergencydrills, mcpttsuspensions]
  verbs: [create, delete]
- apiGroups: [mcptt.io]
  resources: [mcpttqueries] # for the record, and for positions that are kept out of status
  verbs: [create, get, delete]
- apiGroups: [mcptt.io]
  resources: [mcpttusers, mcpttgroups, emergencypolicies, mcpttsystems]
  verbs: [create, update, patch, delete, deletecollection]
- apiGroups: [""]
  resources: [secrets]
  verbs: [get, list, create, update, patch, delete]
