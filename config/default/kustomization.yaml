# The chart with its default values, for those without Helm.
resources:
- ../crd
- ../admission
- ../roles
- namespace.yaml
- mcptt.yaml
