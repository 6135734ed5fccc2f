apiVersion: v2
name: mcptt
description: A 3GPP Mission Critical Push To Talk service, with its operator and store
type: application
version: 0.1.0
kubeVersion: ">=1.32.0-0" # for the CRDs' selectable fields
