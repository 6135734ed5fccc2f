{{- if not .Values.store.endpoints }}
apiVersion: v1
kind: Service
metadata:
  {{- include "mcptt.metadata" (list . "store" "mcptt-store") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true # no member is ready until it has found another
  selector:
    {{- include "mcptt.labels" "store" | nindent 4 }}
  ports:
  - {name: client, port: 2379}
  - {name: peer, port: 2380}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "mcptt.metadata" (list . "store" "mcptt-store") | nindent 2 }}
spec:
  replicas: 3
  serviceName: mcptt-store
  podManagementPolicy: Parallel
  minReadySeconds: 5 # etcd refuses to change its members until they have been connected this long
  selector:
    matchLabels:
      {{- include "mcptt.labels" "store" | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "mcptt.labels" "store" | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      {{- include "mcptt.pod" (list . "store") | nindent 6 }}
      containers:
      - {{ include "mcptt.container" (list . "store") | indent 8 | trim }}
        - --name=$(POD_NAME)
        {{- range until 3 }}
        - --members=mcptt-store-{{ . }}=mcptt-store-{{ . }}.mcptt-store:2380
        {{- end }}
        - --dir=/data
        - --certs=/certs
        - --listen=0.0.0.0:2379
        - --peer-listen=0.0.0.0:2380
        - --http=:8080
        env:
        - name: POD_NAME
          valueFrom: {fieldRef: {fieldPath: metadata.name}}
        ports:
        - {name: client, containerPort: 2379}
        - {name: peer, containerPort: 2380}
        - {name: http, containerPort: 8080}
        volumeMounts:
        - {name: data, mountPath: /data}
        - {name: certs, mountPath: /certs, readOnly: true}
        - {name: snapshots, mountPath: /tmp}
      volumes:
      - {{ include "mcptt.certsVolume" . | indent 8 | trim }}
      - {name: snapshots, emptyDir: {}}
  volumeClaimTemplates:
  - apiVersion: v1
    kind: PersistentVolumeClaim
    metadata:
      name: data
    spec:
      accessModes: [ReadWriteOnce]
      {{- with .Values.store.storageClassName }}
      storageClassName: {{ quote . }}
      {{- end }}
      resources:
        requests:
          storage: {{ .Values.store.size }}
{{- end }}
