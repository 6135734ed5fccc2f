apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: requested-by.mcptt.io
spec:
  policyName: requested-by.mcptt.io
  validationActions: [Deny]
