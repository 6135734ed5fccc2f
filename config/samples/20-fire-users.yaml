apiVersion: v1
kind: Secret
metadata:
  name: radios
  namespace: fire
stringData:
  engine-4: engine-4-demo
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: engine-4
  namespace: fire
spec:
  displayName: Engine 4
  organization: North County Fire
  passwordSecretRef: {name: radios, key: engine-4}
  allowGroupsFrom: [ems] # without this, no group of the ambulance service could list the engine
