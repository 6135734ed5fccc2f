{{- /* What the schema cannot say, or not clearly. */}}
{{- $dataplane := .Values.dataplane }}
{{- $ports := $dataplane.ports }}
{{- if and .Values.certificates.issuerRef .Values.certificates.existingSecret }}
{{- fail "set certificates.issuerRef or certificates.existingSecret, not both" }}
{{- end }}
{{- if and .Values.store.endpoints (include "mcptt.ownCertificates" .) }}
{{- fail "store.endpoints needs certificates.existingSecret or certificates.issuerRef: an outside etcd cannot know the operator's authority" }}
{{- end }}
{{- if lt (sub $ports.lastMedia $ports.firstMedia) 3 }}
{{- fail "dataplane.ports.firstMedia to lastMedia must be a range of at least four ports" }}
{{- end }}
{{- if ne (list (int $ports.sip) (int $ports.mesh) (int $ports.http) | uniq | len) 3 }}
{{- fail "dataplane.ports.sip, mesh and http must differ" }}
{{- end }}
{{- if and $dataplane.service.nodePort (eq $dataplane.service.type "ClusterIP") }}
{{- fail "dataplane.service.nodePort needs the type NodePort or LoadBalancer" }}
{{- end }}
{{- if and $dataplane.xcap.enabled (has (int $ports.xcap) (list (int $ports.sip) (int $ports.mesh) (int $ports.http))) }}
{{- fail "dataplane.ports.xcap must differ from sip, mesh and http" }}
{{- end }}
{{- if and $dataplane.xcap.service.nodePort (eq $dataplane.xcap.service.type "ClusterIP") }}
{{- fail "dataplane.xcap.service.nodePort needs the type NodePort or LoadBalancer" }}
{{- end }}
{{- if gt (int $dataplane.autoscaling.minReplicas) (int $dataplane.autoscaling.maxReplicas) }}
{{- fail "dataplane.autoscaling.minReplicas is above maxReplicas" }}
{{- end }}
{{- range list $ports.sip $ports.mesh }}
{{- if and (ge (int .) (int $ports.firstMedia)) (le (int .) (int $ports.lastMedia)) }}
{{- fail "dataplane.ports.sip and mesh must be outside firstMedia to lastMedia" }}
{{- end }}
{{- end }}
{{- if gt (splitList ":" $dataplane.contact | last | int) 65535 }}
{{- fail "dataplane.contact has a port above 65535" }}
{{- end }}
{{- $tls := include "mcptt.tls" . | fromJson }}
{{- range list "only" "clientSecret" "contact" "nodePort" }}
{{- if and (get $tls .) (not $tls.secret) }}
{{- fail (print "dataplane.tls." . " needs a certificate in dataplane.tls.secret") }}
{{- end }}
{{- end }}
{{- if and $tls.secret (has (int $tls.port) (list (int $ports.sip) (int $ports.mesh) (int $ports.http) (ternary (int $ports.xcap) 0 $dataplane.xcap.enabled))) }}
{{- fail "dataplane.ports.tls must differ from sip, mesh, http and xcap" }}
{{- end }}
{{- if and $tls.nodePort (eq $dataplane.service.type "ClusterIP") }}
{{- fail "dataplane.tls.nodePort needs the service type NodePort or LoadBalancer" }}
{{- end }}
{{- if and $tls.secret $dataplane.contact (not $tls.contact) (eq $dataplane.service.type "NodePort") }}
{{- fail "with a NodePort, dataplane.contact does not say where TLS is: set dataplane.tls.contact" }}
{{- end }}
{{- if gt (splitList ":" ($tls.contact | default "") | last | int) 65535 }}
{{- fail "dataplane.tls.contact has a port above 65535" }}
{{- end }}
