# For a system of its own, whose SIP is at 127.0.0.1:5060 and 5061. It shares one group with county.yaml's.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTSystem
metadata: {name: default, namespace: mcptt-system}
spec:
  domain: city.example
  partners:
  - name: county
    domain: county.example
    addresses: ["127.0.0.1:5070", "127.0.0.1:5071"]
    sharedGroups: [city/mutual-aid]
    privateCalls: true
---
apiVersion: v1
kind: Namespace
metadata: {name: city}
---
apiVersion: v1
kind: Secret
metadata: {name: radios, namespace: city}
stringData: {dispatch: change-me}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata: {name: dispatch, namespace: city}
spec:
  mcpttID: sip:dispatch@city.example
  participantType: Dispatcher
  passwordSecretRef: {name: radios}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata: {name: mutual-aid, namespace: city}
spec:
  groupID: sip:mutual-aid@city.example
  members:
  - {user: dispatch, priority: 200}
  - {partnerUser: "sip:chief@county.example", participantType: Dispatcher}
  - {partner: county, priority: 50} # everybody else there
