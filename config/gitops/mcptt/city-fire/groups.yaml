apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: fireground
  namespace: city-fire
spec:
  displayName: Fireground
  members:
  - {user: control-1, priority: 200, implicitAffiliation: true}
  - selector: {} # all the agency's users
