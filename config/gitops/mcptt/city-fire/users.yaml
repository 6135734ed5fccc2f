# The Secret is not in Git: `kubectl mcptt credentials` makes it. By allowGroupsFrom the agency consents to mutual aid.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: control-1
  namespace: city-fire
  labels: {aid: dispatch}
spec:
  displayName: Fire Control
  organization: City Fire
  participantType: Dispatcher
  passwordSecretRef: {name: radios, key: control-1}
  allowGroupsFrom: [mutual-aid]
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: engine-1
  namespace: city-fire
  labels: {aid: crew}
spec:
  displayName: Engine 1
  organization: City Fire
  participantType: FirstResponder
  passwordSecretRef: {name: radios, key: engine-1}
  allowGroupsFrom: [mutual-aid] # with no emergency.group, the button goes to whichever group the radio is on
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: ladder-1
  namespace: city-fire
spec:
  displayName: Ladder 1
  organization: City Fire
  participantType: FirstResponder
  passwordSecretRef: {name: radios, key: ladder-1}
  emergency: {group: fireground}
