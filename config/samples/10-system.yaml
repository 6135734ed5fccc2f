# Optional. It holds what is system-wide, and `kubectl get mcpttsystems -A` shows the system's health and totals.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTSystem
metadata:
  name: default
  namespace: mcptt-system
spec:
  domain: mcptt.internal # so medic-1 in ems is sip:medic-1@ems.mcptt.internal
  location:
    reportEvery: 1m
    emergencyReportEvery: 10s
  privateCalls:
    maxDuration: 30m
  capacity:
    calls: 1000 # at this number a higher call pre-empts the lowest
