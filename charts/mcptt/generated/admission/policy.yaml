# Status, Events and radios name requestedBy as the canceller, so it has to be true. The schema keeps it from changing.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: requested-by.mcptt.io
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
    - apiGroups: [mcptt.io]
      apiVersions: ["*"]
      resources: [emergencycancellations, emergencydrills, mcpttsuspensions]
      operations: [CREATE]
  validations:
  - expression: object.spec.?requestedBy.orValue('') == request.userInfo.username
    messageExpression: >-
      'spec.requestedBy must be your own user name: set it to "' + request.userInfo.username + '"'
    message: spec.requestedBy must be your own user name, as `kubectl auth whoami` gives it
    reason: Forbidden
