# Takes the place of ../10-system.yaml. Its gateway is on loopback, where `mcptt radio --multicast 127.0.0.1:5100` can stand in for it.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTSystem
metadata:
  name: default
  namespace: mcptt-system
spec:
  multicast:
    bearers:
    - name: stadium
      tmgi: "00000100f110"
      serviceAreas: [1, 2]
      address: 233.252.0.1 # only inside the packets: the pods send nothing but unicast
      gateway: {address: 127.0.0.1, port: 5100}
      calls: 4
      groups: [ems/north] # default: every group
