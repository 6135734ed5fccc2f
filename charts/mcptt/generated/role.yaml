---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mcptt-operator
rules:
- apiGroups:
  - ""
  resources:
  - secrets
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - ""
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - coordination.k8s.io
  resources:
  - leases
  verbs:
  - create
- apiGroups:
  - coordination.k8s.io
  resourceNames:
  - mcptt-operator
  resources:
  - leases
  verbs:
  - get
  - update
- apiGroups:
  - coordination.k8s.io
  resourceNames:
  - mcptt-pulse
  resources:
  - leases
  verbs:
  - patch
- apiGroups:
  - mcptt.io
  resources:
  - emergencycancellations
  - emergencydrills
  - mcpttqueries
  verbs:
  - delete
  - list
  - watch
- apiGroups:
  - mcptt.io
  resources:
  - emergencycancellations/status
  - emergencydrills/status
  - emergencypolicies/status
  - mcpttgroups/status
  - mcpttqueries/status
  - mcpttsuspensions/status
  - mcpttsystems/status
  - mcpttusers/status
  verbs:
  - patch
- apiGroups:
  - mcptt.io
  resources:
  - emergencypolicies
  - mcpttsystems
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - mcptt.io
  resources:
  - mcpttgroups
  - mcpttusers
  verbs:
  - get
  - list
  - patch
  - watch
- apiGroups:
  - mcptt.io
  resources:
  - mcpttsuspensions
  verbs:
  - list
  - watch
