# Every member may raise an alert or make an emergency call. It stands until its initiator or a dispatcher cancels it.
apiVersion: mcptt.io/v1alpha1
kind: EmergencyPolicy
metadata:
  name: field
  namespace: ems
spec:
  alert:
    cancellers:
      participantTypes: [Dispatcher]
    locationInStatus: Exact # or Coarse or None: all who may read the group can read its status
  emergencyCall:
    cancellers:
      participantTypes: [Dispatcher]
