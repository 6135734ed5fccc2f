# Either agency's dispatcher may cancel.
apiVersion: mcptt.io/v1alpha1
kind: EmergencyPolicy
metadata:
  name: default
  namespace: mutual-aid
spec:
  alert:
    cancellers: {participantTypes: [Dispatcher]}
    locationInStatus: Coarse
  emergencyCall:
    cancellers: {participantTypes: [Dispatcher]}
