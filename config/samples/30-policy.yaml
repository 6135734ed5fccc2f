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
    alsoNotify: [dispatch-1] # gets every alert, even while the console is not affiliated
    # escalate: {after: 30s, to: [county/duty-officer]} # if no radio has acknowledged it by then
    nearbyRadiusMeters: 500 # tells the service's users nearby, whatever their groups
    locationInStatus: Exact # or Coarse or None: all who may read the group can read its status
  emergencyCall:
    # sendsAlert: true # without it, a call whose radio asks for no alert is neither sent to alsoNotify nor escalated
    cancellers:
      participantTypes: [Dispatcher]
  imminentPeril:
    autoCancelAfter: 15m
