# Apply this after the samples in the folder above. An ambulance's radio relays two groups to crews that are out of
# coverage, and the crews can use one of them with no network at all.
apiVersion: v1
kind: Secret
metadata:
  name: vehicles
  namespace: ems
stringData:
  ambulance-1: ambulance-1-demo
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata:
  name: ambulance-1
  namespace: ems
spec:
  displayName: Ambulance 1
  passwordSecretRef: {name: vehicles}
  provisioning:
    relayGroups: [north, scene] # it need not be a member of a group in its own namespace
    scanLists:
    - {name: On scene, groups: [scene]}
    offNetwork: {userInfoID: "00000000a001"}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: scene
  namespace: ems
spec:
  displayName: On scene
  members:
  - user: ambulance-1
  - user: dispatch-1 # so that somebody can cancel the others' emergencies
  - selector:
      matchLabels: {station: north}
  provisioning:
    relayServiceCode: "00a001"
    offNetwork: {layer2GroupID: "00b001", multicastAddress: 233.252.0.9} # only radios send there
