# A namespace is an organisation: here an ambulance service and a fire brigade.
apiVersion: v1
kind: Namespace
metadata:
  name: ems
---
apiVersion: v1
kind: Namespace
metadata:
  name: fire
