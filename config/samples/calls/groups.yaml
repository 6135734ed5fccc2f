# Beside the files in config/samples. docs/calls.md has commands to try with it.
apiVersion: v1
kind: Secret
metadata: {name: chief, namespace: ems}
stringData: {chief: chief-demo}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata: {name: chief, namespace: ems}
spec:
  participantType: DispatchSupervisor # may change the affiliations of others
  passwordSecretRef: {name: chief}
  permissions: [PrivateCall, BroadcastCall, SystemCall]
  maxAffiliations: 8
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata: {name: logistics, namespace: ems}
spec:
  type: Chat # members join by themselves
  members: [{selector: {}}]
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata: {name: command, namespace: ems}
spec:
  members:
  - {user: dispatch-1, required: true}
  - {selector: {}}
  acknowledgedSetup: {timeout: 3s, otherwise: Proceed}
  maxParticipants: 20
  maxDuration: 30m
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata: {name: all-stations, namespace: ems}
spec:
  type: Broadcast # only the caller talks
  owner: chief
  groups: [north, logistics]
