# Applied after the other samples, this takes over the calls of the group "north" until it is deleted or expires.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: triage
  namespace: ems
spec:
  securityLevel: 2
  members:
  - user: medic-3
  - user: dispatch-1 # so that somebody can cancel the others' emergencies
---
# A group regroup. Its security level is raised to 2, and the condition SecurityLevelRaised says so.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: warehouse-fire
  namespace: ems
spec:
  groups: [north, triage]
  priority: 200
  securityLevel: 1
  regroup:
    expires: "2035-01-31T18:00:00Z"
---
# A user regroup, which blocks no group.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: roof-team
  namespace: ems
spec:
  members:
  - user: medic-1
  - user: fire/engine-4
  - user: dispatch-1
  regroup:
    affiliate: false # the radios are told, and their users choose
---
# Settings for regroups that are made from a radio, by a user with the permission Regroup.
apiVersion: mcptt.io/v1alpha1
kind: MCPTTGroup
metadata:
  name: incident-template
  namespace: ems
spec:
  regroupTemplate: true
  priority: 180
  emergencyPolicy: field
  hangTime: 2m
