# Each agency chooses whom it lends, by a label and allowGroupsFrom. Their rank here is decided here alone.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: major-incident
  namespace: mutual-aid
spec:
  displayName: Major incident
  members:
  - namespace: county-ems
    selector: {matchLabels: {aid: dispatch}}
    participantType: Dispatcher
    priority: 200
    implicitAffiliation: true
  - namespace: county-ems
    selector: {matchLabels: {aid: crew}}
    participantType: FirstResponder
  - namespace: city-fire
    selector: {matchLabels: {aid: dispatch}}
    participantType: Dispatcher
    priority: 200
    implicitAffiliation: true
  - namespace: city-fire
    selector: {matchLabels: {aid: crew}}
    participantType: FirstResponder
