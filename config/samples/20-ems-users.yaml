# Sample passwords, one for each user. Keep real ones out of Git.
apiVersion: v1
kind: Secret
metadata:
  name: radios
  namespace: ems
stringData:
  dispatch-1: dispatch-1-demo
  medic-1: medic-1-demo
  medic-2: medic-2-demo
  medic-3: medic-3-demo
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: dispatch-1
  namespace: ems
spec:
  displayName: Dispatch 1
  organization: North County EMS
  participantType: Dispatcher
  priority: 200 # the medics have the default, 100
  passwordSecretRef: {name: radios, key: dispatch-1}
  permissions: [PrivateCall, ForceAutoAnswer] # the medics have the default, [PrivateCall]
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: medic-1
  namespace: ems
  labels: {station: north}
spec:
  displayName: Medic 1
  organization: North County EMS
  passwordSecretRef: {name: radios, key: medic-1}
  emergency: # without this, the button goes to the group that the radio has selected
    group: north
    privateCallTo: dispatch-1
    policy: field # for what is raised outside any group
    announce:
      sending: {mode: Visual, userMayChange: true}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: medic-2
  namespace: ems
  labels: {station: north}
spec:
  displayName: Medic 2
  organization: North County EMS
  passwordSecretRef: {name: radios, key: medic-2}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: medic-3
  namespace: ems
  labels: {station: north}
spec:
  displayName: Medic 3
  organization: North County EMS
  passwordSecretRef: {name: radios, key: medic-3}
