resources: [viewer.yaml, dispatcher.yaml, admin.yaml, system-viewer.yaml]
