# By its name it is the policy of every group of the agency that names no other.
apiVersion: mcptt.io/v1alpha1
kind: EmergencyPolicy
metadata:
  name: default
  namespace: county-ems
spec:
  alert:
    alsoNotify: [dispatch-1]
    locationInStatus: None # viewers see no position; a dispatcher's `kubectl mcptt status` does
  emergencyCall:
    sendsAlert: true
