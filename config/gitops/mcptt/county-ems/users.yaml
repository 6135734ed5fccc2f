# The Secret is not in Git: `kubectl mcptt credentials` makes it. By allowGroupsFrom the agency consents to mutual aid.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: dispatch-1
  namespace: county-ems
  labels: {aid: dispatch}
spec:
  displayName: EMS Dispatch
  organization: County EMS
  participantType: Dispatcher
  passwordSecretRef: {name: radios, key: dispatch-1}
  allowGroupsFrom: [mutual-aid]
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: medic-1
  namespace: county-ems
  labels: {aid: crew}
spec:
  displayName: Medic 1
  organization: County EMS
  participantType: FirstResponder
  passwordSecretRef: {name: radios, key: medic-1}
  allowGroupsFrom: [mutual-aid] # with no emergency.group, the button goes to whichever group the radio is on
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: medic-2
  namespace: county-ems
spec:
  displayName: Medic 2
  organization: County EMS
  participantType: FirstResponder
  passwordSecretRef: {name: radios, key: medic-2}
  emergency: {group: ambulances}
