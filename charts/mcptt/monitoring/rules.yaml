# Alert rules for Prometheus. It can load this file as it is, and the chart makes a PrometheusRule of it.
# Every selector names its job, mcptt-ROLE, and the chart puts the release's namespace beside that.
groups:
- name: mcptt-emergencies
  rules:
  # While no operator leads, the last value holds for five minutes: a failover must not pass for an acknowledgement.
  - alert: MCPTTAlertUnacknowledged
    expr: |
      max by (resource_namespace) (
        mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator"}
        or (
          last_over_time(mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator"}[5m])
          unless on () mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator"}
        )
      ) > 30
    labels: {severity: critical}
    annotations:
      summary: No radio has acknowledged an emergency alert in {{ $labels.resource_namespace }} for {{ $value | humanizeDuration }}.
      description: Somebody may be in danger with nobody knowing. Phone the control room, and see who and where with `kubectl mcptt status -n {{ $labels.resource_namespace }}`.
  - alert: MCPTTEmergencyStands
    expr: |
      max by (resource_namespace) (
        mcptt_alerts{job="mcptt-operator"} + mcptt_emergencies{job="mcptt-operator"} + mcptt_imminent_perils{job="mcptt-operator"}
      ) > 0
    labels: {severity: info}
    annotations:
      summary: An alert, an emergency or an imminent peril stands in {{ $labels.resource_namespace }}.
      description: It is the dispatchers' to handle. Put off maintenance, and follow it with `kubectl mcptt status -n {{ $labels.resource_namespace }} --watch`.
  - alert: MCPTTDeadButton
    expr: max by (resource_namespace) (mcptt_dead_buttons{job="mcptt-operator"}) > 0
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: The emergency button of {{ $value }} user(s) in {{ $labels.resource_namespace }} would be refused or reach nobody.
      description: Find them by REACHABLE in `kubectl get mcpttusers -n {{ $labels.resource_namespace }} -o wide`. Their condition EmergencyReachable names the field to correct.

- name: mcptt-operator
  rules:
  - alert: MCPTTNoOperator
    expr: absent(mcptt_operator_leader{job="mcptt-operator"} == 1)
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: No operator leads, so status, changes and the alerts on emergencies have stopped.
      description: Radios are still served. Read `kubectl logs deployment/mcptt-operator`, and check the Kubernetes API and that Prometheus reaches the pods.
  - alert: MCPTTEmergencyStatusLate
    expr: max(mcptt_status_lag_seconds{job="mcptt-operator",lane="emergency"}) > 10
    labels: {severity: critical}
    annotations:
      summary: A raise or a cancel has been missing from status for {{ $value | humanizeDuration }}.
      description: Radios have been told, but kubectl shows the past. The operator's log says why the Kubernetes API does not take the write.
  - alert: MCPTTStatusLate
    expr: max(mcptt_status_lag_seconds{job="mcptt-operator",lane="routine"}) > 300
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: Routine status is {{ $value | humanizeDuration }} behind.
      description: After a very large change it catches up by itself. Otherwise look for "cannot write" in the operator's log.
  - alert: MCPTTResourcesNotReady
    expr: max by (resource_namespace, kind) (mcptt_resources_not_ready{job="mcptt-operator"}) > 0
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: '{{ $value }} {{ $labels.kind }} resource(s) in {{ $labels.resource_namespace }} are not Ready.'
      description: Find them with `kubectl get {{ $labels.kind }} -n {{ $labels.resource_namespace }}`. The condition Ready has the cause.

- name: mcptt-store
  rules:
  - alert: MCPTTStoreDown
    expr: max(mcptt_store_up{job="mcptt-operator"}) == 0
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: The store does not answer, so changes wait, and new emergencies show neither in status nor here.
      description: Radios are still served. Do not restart the dataplanes, which alone hold new emergencies. Bring two members of the StatefulSet mcptt-store back.
  - alert: MCPTTStoreFilling
    expr: max(etcd_mvcc_db_total_size_in_use_in_bytes{job="mcptt-store"} / etcd_server_quota_backend_bytes{job="mcptt-store"}) > 0.7
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: The store uses {{ $value | humanizePercentage }} of its quota.
      description: Above 80% its members stop to defragment, and at 100% it takes no writes. Raise the members' --quota, or keep less of the record.
  - alert: MCPTTRecordLost
    expr: sum by (where) (increase(mcptt_record_lost_total{job=~"mcptt-(operator|dataplane)"}[15m])) > 0
    labels: {severity: warning}
    annotations:
      summary: The record in the {{ $labels.where }} has a gap.
      description: Note the time for later reviews, and keep the other copy. For the store, bring it back; for the log, find what is slow to read the pods' output.

- name: mcptt-webhooks
  rules:
  - alert: MCPTTWebhookLate
    expr: max by (webhook) (mcptt_webhook_delay_seconds{job="mcptt-operator"}) > 60
    labels: {severity: critical}
    annotations:
      summary: The receiver of the webhook {{ $labels.webhook }} is {{ $value | humanizeDuration }} behind.
      description: Tell those who rely on it that it does not show new emergencies. The cause is lastError in status.webhooks of the MCPTTSystem.
  - alert: MCPTTWebhookLost
    expr: sum by (webhook) (increase(mcptt_webhook_attempts_total{job="mcptt-operator",outcome="lost"}[15m])) > 0
    labels: {severity: warning}
    annotations:
      summary: Events left the record before the receiver of the webhook {{ $labels.webhook }} had taken them.
      description: They will not be sent. Compare the receiver with `kubectl mcptt status`, and fill its gap from the pods' logs.

- name: mcptt-pods
  rules:
  - alert: MCPTTNoDataplane
    expr: |
      absent(up{job="mcptt-dataplane"} == 1)
      or (max(mcptt_dataplanes_live{job="mcptt-operator"}) == 0 and max(mcptt_store_up{job="mcptt-operator"}) == 1)
    for: 30s
    labels: {severity: critical}
    annotations:
      summary: No dataplane is live, or none can be scraped. Radios may have no service at all.
      description: Run `kubectl mcptt doctor`. If it fails, have the control room go to its fallback, and then look at the Deployment mcptt-dataplane.
  - alert: MCPTTOneDataplane
    expr: max(mcptt_dataplanes_live{job="mcptt-operator"}) == 1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: Only one dataplane is live, so its loss would end every call.
      description: See why the Deployment mcptt-dataplane has no more, or raise dataplane.replicas.
  - alert: MCPTTPodDown
    expr: up{job=~"mcptt-(operator|store|dataplane)"} == 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: '{{ $labels.job }} at {{ $labels.instance }} cannot be scraped.'
      description: The system has one spare fewer. Look at the pod's events and log, and at its node.
  - alert: MCPTTMeshSplit
    expr: mcptt_mesh_peers{job="mcptt-dataplane"} < scalar(count(mcptt_mesh_peers{job="mcptt-dataplane"})) - 1
    for: 3m
    labels: {severity: critical}
    annotations:
      summary: The dataplane at {{ $labels.instance }} is in touch with only {{ $value }} of the others.
      description: Members of one group may not hear each other. Check TCP and UDP on the mesh port between the pods, and that they have the same certificates.
  - alert: MCPTTShedding
    expr: rate(mcptt_sip_dropped_total{job="mcptt-dataplane",reason="overload"}[2m]) > 0
    for: 3m
    labels: {severity: warning}
    annotations:
      summary: The dataplane at {{ $labels.instance }} turns away {{ $value | humanize }} SIP messages a second.
      description: Emergencies still go first. Add dataplanes or CPU, or stop the flood in the network.
  - alert: MCPTTKernelDrops
    expr: rate(mcptt_sip_socket_drops_total{job="mcptt-dataplane"}[2m]) > 0
    for: 3m
    labels: {severity: critical}
    annotations:
      summary: The kernel drops SIP for the dataplane at {{ $labels.instance }}, alerts like anything else.
      description: Set net.core.rmem_max to 4194304 or more on the node and restart the pod, add CPU, or stop the flood in the network.
  - alert: MCPTTClockSkew
    expr: abs(mcptt_clock_skew_seconds{job="mcptt-dataplane"}) > 2
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: The clock of the dataplane at {{ $labels.instance }} is off by {{ $value | humanizeDuration }}.
      description: The pods go by the majority's time meanwhile. Mend the node's time synchronisation.

# The limits are the standard's for the whole way, so the server alone should never come near them.
- name: mcptt-speed
  rules:
  - alert: MCPTTSlowAccess
    expr: |
      sum(increase(mcptt_access_time_seconds_bucket{job="mcptt-dataplane",le="0.3"}[10m]))
        / (sum(increase(mcptt_access_time_seconds_count{job="mcptt-dataplane"}[10m])) >= 20) < 0.95
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: Only {{ $value | humanizePercentage }} of floor requests are granted within 300 ms.
      description: Look for dataplanes that are short of CPU or have a CPU limit, and for delay between them.
  - alert: MCPTTSlowEmergencyAccess
    expr: |
      sum(increase(mcptt_access_time_seconds_bucket{job="mcptt-dataplane",level!="normal",le="0.3"}[10m]))
        / (sum(increase(mcptt_access_time_seconds_count{job="mcptt-dataplane",level!="normal"}[10m])) > 0) < 0.99
    labels: {severity: warning}
    annotations:
      summary: In emergency and imminent peril calls, only {{ $value | humanizePercentage }} of floor requests are granted within 300 ms.
      description: Look for dataplanes that are short of CPU, and for a slow store, for which an upgrade waits up to 250 ms.
  - alert: MCPTTSlowCallSetup
    expr: |
      sum(increase(mcptt_end_to_end_access_time_seconds_bucket{job="mcptt-dataplane",le=~"1|1.0"}[10m]))
        / (sum(increase(mcptt_end_to_end_access_time_seconds_count{job="mcptt-dataplane"}[10m])) >= 20) < 0.95
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: Only {{ $value | humanizePercentage }} of group calls are ready within 1 s.
      description: If access time is good, the first member is slow to answer. Look at the radio network, and for groups whose radios all answer by hand.
  - alert: MCPTTSlowLateEntry
    expr: |
      sum(increase(mcptt_late_entry_seconds_bucket{job="mcptt-dataplane",via="join",le="0.15"}[10m]))
        / (sum(increase(mcptt_late_entry_seconds_count{job="mcptt-dataplane",via="join"}[10m])) >= 20) < 0.95
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: Only {{ $value | humanizePercentage }} of radios that join a running call are in it within 150 ms.
      description: Look for SIP messages that wait, and for dataplanes that are short of CPU.
  # One frame of speech: beyond it a relay falls behind its talker.
  - alert: MCPTTSlowRelay
    expr: |
      sum by (instance) (increase(mcptt_relay_time_seconds_bucket{job="mcptt-dataplane",le="0.02"}[5m]))
        / (sum by (instance) (increase(mcptt_relay_time_seconds_count{job="mcptt-dataplane"}[5m])) >= 20) < 0.95
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: The dataplane at {{ $labels.instance }} copies only {{ $value | humanizePercentage }} of voice packets within 20 ms.
      description: Listeners hear gaps. Remove any CPU limit, and add dataplanes so that each has fewer listeners.

- name: mcptt-security
  rules:
  - alert: MCPTTCertificateExpiring
    expr: min by (use) (mcptt_certificate_expiry_timestamp_seconds{job="mcptt-dataplane"}) - time() < 14 * 86400
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: The {{ $labels.use }} certificate has {{ $value | humanizeDuration }} left.
      description: Renew it in its Secret. The pods take it up without a restart.
  - alert: MCPTTCertificateLastDay
    expr: min by (use) (mcptt_certificate_expiry_timestamp_seconds{job="mcptt-dataplane"}) - time() < 86400
    labels: {severity: critical}
    annotations:
      summary: The {{ $labels.use }} certificate expires within a day, or has expired.
      description: New connections fail from then on. Renew it in its Secret now.
  - alert: MCPTTCertificateUnusable
    expr: max by (use) (mcptt_certificate_renewal_failed{job="mcptt-dataplane"}) == 1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: The files of the {{ $labels.use }} certificate are unusable, and the last good one is shown.
      description: Mend its Secret before a pod restarts. The dataplanes' logs name the fault.
  - alert: MCPTTProviderUnreachable
    expr: max(mcptt_oidc_provider_unreachable{job="mcptt-dataplane"}) == 1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: A dataplane cannot read the keys of the OpenID Connect provider.
      description: Tokens under a new key may be refused. The cause is in status.oidc of the MCPTTSystem.
