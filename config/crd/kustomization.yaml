# Written by `make generate`. Do not edit.
resources:
- bases/mcptt.io_emergencycancellations.yaml
- bases/mcptt.io_emergencydrills.yaml
- bases/mcptt.io_emergencypolicies.yaml
- bases/mcptt.io_mcpttgroups.yaml
- bases/mcptt.io_mcpttqueries.yaml
- bases/mcptt.io_mcpttsuspensions.yaml
- bases/mcptt.io_mcpttsystems.yaml
- bases/mcptt.io_mcpttusers.yaml
