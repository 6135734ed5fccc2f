# For a system of its own, whose SIP is at 127.0.0.1:5070 and 5071. Its users may use one group of city.yaml's.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTSystem
metadata: {name: default, namespace: mcptt-system}
spec:
  domain: county.example
  partners:
  - name: city
    domain: city.example
    addresses: ["127.0.0.1:5060", "127.0.0.1:5061"]
    groups: ["sip:mutual-aid@city.example"]
    privateCalls: true
---
apiVersion: v1
kind: Namespace
metadata: {name: county}
---
apiVersion: v1
kind: Secret
metadata: {name: radios, namespace: county}
stringData: {chief: change-me}
---
apiVersion: mcptt.io/v1alpha1
kind: MCPTTUser
metadata: {name: chief, namespace: county}
spec:
  mcpttID: sip:chief@county.example
  permissions: [PrivateCall, BroadcastCall]
  passwordSecretRef: {name: radios}
