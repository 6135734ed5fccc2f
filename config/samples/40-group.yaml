apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: north
  namespace: ems
spec:
  displayName: North station
  priority: 150 # of its calls, when the system is at its capacity
  members: # the first entry that matches a user decides
  - user: dispatch-1
    implicitAffiliation: true # hears the group as soon as the console registers
  - selector: # label a user, and they are a member
      matchLabels: {station: north}
  - user: fire/engine-4
    receiveOnly: true
  emergencyPolicy: field
  floor:
    queueing: true
    maxTalkTime: 30s
  hangTime: 30s
