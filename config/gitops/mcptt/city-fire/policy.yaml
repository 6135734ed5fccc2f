# By its name it is the policy of every group of the agency that names no other.
apiVersion: mcptt.io/v1alpha1
kind: EmergencyPolicy
metadata:
  name: default
  namespace: city-fire
spec:
  alert:
    alsoNotify: [control-1]
    locationInStatus: Exact
  emergencyCall:
    sendsAlert: true
