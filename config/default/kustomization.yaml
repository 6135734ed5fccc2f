# The chart with its default values, for those without Helm.
resources:
- ../crd
- ../admission
- namespace.yaml
- mcptt.yaml
