apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: ambulances
  namespace: county-ems
spec:
  displayName: Ambulances
  members:
  - {user: dispatch-1, priority: 200, implicitAffiliation: true}
  - selector: {} # all the agency's users
