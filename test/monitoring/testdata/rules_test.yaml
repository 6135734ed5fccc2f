# For `promtool test rules`. Each alert has a case in which it fires, and one that comes close.
rule_files: [../../../charts/mcptt/monitoring/rules.yaml]
evaluation_interval: 1m
tests:
- name: an alert waits, and is then acknowledged
  interval: 1m
  input_series:
  - {series: 'mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator",resource_namespace="ems"}', values: 0 20 80 0}
  - {series: 'mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator",resource_namespace="fire"}', values: 0x3}
  alert_rule_test:
  - {eval_time: 1m, alertname: MCPTTAlertUnacknowledged, exp_alerts: []}
  - {eval_time: 3m, alertname: MCPTTAlertUnacknowledged, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, resource_namespace) (ALERTS{alertname="MCPTTAlertUnacknowledged",alertstate="firing"})
    eval_time: 2m
    exp_samples: [{labels: '{severity="critical",resource_namespace="ems"}', value: 1}]

- name: a failover is no acknowledgement, but the new leader is believed
  interval: 1m
  input_series:
  - {series: 'mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator",instance="a",resource_namespace="ems"}', values: 40 100 stale}
  - {series: 'mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator",instance="b",resource_namespace="ems"}', values: _x4 0}
  alert_rule_test:
  - {eval_time: 4m, alertname: MCPTTAlertUnacknowledged, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, resource_namespace) (ALERTS{alertname="MCPTTAlertUnacknowledged",alertstate="firing"})
    eval_time: 3m
    exp_samples: [{labels: '{severity="critical",resource_namespace="ems"}', value: 1}]

- name: the page says where, and what to do
  interval: 1m
  input_series:
  - {series: 'mcptt_oldest_unacknowledged_alert_age_seconds{job="mcptt-operator",resource_namespace="ems"}', values: 95x1}
  alert_rule_test:
  - eval_time: 1m
    alertname: MCPTTAlertUnacknowledged
    exp_alerts:
    - exp_labels: {severity: critical, resource_namespace: ems}
      exp_annotations:
        summary: No radio has acknowledged an emergency alert in ems for 1m 35s.
        description: Somebody may be in danger with nobody knowing. Phone the control room, and see who and where with `kubectl mcptt status -n ems`.

- name: a drill, and then an imminent peril
  interval: 1m
  input_series:
  - {series: 'mcptt_drill_presses{job="mcptt-operator",resource_namespace="ems"}', values: 1 0}
  - {series: 'mcptt_alerts{job="mcptt-operator",resource_namespace="ems"}', values: 0 0}
  - {series: 'mcptt_emergencies{job="mcptt-operator",resource_namespace="ems"}', values: 0 0}
  - {series: 'mcptt_imminent_perils{job="mcptt-operator",resource_namespace="ems"}', values: 0 1}
  alert_rule_test:
  - {eval_time: 0m, alertname: MCPTTEmergencyStands, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, resource_namespace) (ALERTS{alertname="MCPTTEmergencyStands",alertstate="firing"})
    eval_time: 1m
    exp_samples: [{labels: '{severity="info",resource_namespace="ems"}', value: 1}]

- name: a button is dead while a sync is under way, and then for good
  interval: 1m
  input_series:
  - {series: 'mcptt_dead_buttons{job="mcptt-operator",resource_namespace="ems"}', values: 3 3 0 1x6}
  alert_rule_test:
  - {eval_time: 1m, alertname: MCPTTDeadButton, exp_alerts: []}
  - {eval_time: 7m, alertname: MCPTTDeadButton, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, resource_namespace) (ALERTS{alertname="MCPTTDeadButton",alertstate="firing"})
    eval_time: 8m
    exp_samples: [{labels: '{severity="critical",resource_namespace="ems"}', value: 1}]

- name: the standby takes over, and is then lost too
  interval: 1m
  input_series:
  - {series: 'mcptt_operator_leader{job="mcptt-operator",instance="a"}', values: 1 stale}
  - {series: 'mcptt_operator_leader{job="mcptt-operator",instance="b"}', values: 0 0 1 1 stale}
  alert_rule_test:
  - {eval_time: 0m, alertname: MCPTTNoOperator, exp_alerts: []}
  - {eval_time: 1m, alertname: MCPTTNoOperator, exp_alerts: []}
  - {eval_time: 3m, alertname: MCPTTNoOperator, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTNoOperator",alertstate="firing"})
    eval_time: 5m
    exp_samples: [{labels: '{severity="critical"}', value: 1}]

- name: there are only standbys
  interval: 1m
  input_series:
  - {series: 'mcptt_operator_leader{job="mcptt-operator",instance="a"}', values: 0x2}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTNoOperator",alertstate="firing"})
    eval_time: 1m
    exp_samples: [{labels: '{severity="critical"}', value: 1}]

- name: routine work is late, and then a raise
  interval: 1m
  input_series:
  - {series: 'mcptt_status_lag_seconds{job="mcptt-operator",lane="routine"}', values: 60 60}
  - {series: 'mcptt_status_lag_seconds{job="mcptt-operator",lane="emergency"}', values: 1 20}
  alert_rule_test:
  - {eval_time: 0m, alertname: MCPTTEmergencyStatusLate, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTEmergencyStatusLate",alertstate="firing"})
    eval_time: 1m
    exp_samples: [{labels: '{severity="critical"}', value: 1}]

- name: a large change drains, and then writes fail
  interval: 1m
  input_series:
  - {series: 'mcptt_status_lag_seconds{job="mcptt-operator",lane="routine"}', values: 0+60x10 0+60x25}
  alert_rule_test:
  - {eval_time: 10m, alertname: MCPTTStatusLate, exp_alerts: []}
  - {eval_time: 11m, alertname: MCPTTStatusLate, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTStatusLate",alertstate="firing"})
    eval_time: 33m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: a group stays stalled
  interval: 1m
  input_series:
  - {series: 'mcptt_resources_not_ready{job="mcptt-operator",resource_namespace="ems",kind="MCPTTGroup"}', values: 1x16}
  - {series: 'mcptt_resources_not_ready{job="mcptt-operator",resource_namespace="ems",kind="MCPTTUser"}', values: 50 0x15}
  alert_rule_test:
  - {eval_time: 14m, alertname: MCPTTResourcesNotReady, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, kind, resource_namespace) (ALERTS{alertname="MCPTTResourcesNotReady",alertstate="firing"})
    eval_time: 15m
    exp_samples: [{labels: '{severity="warning",kind="MCPTTGroup",resource_namespace="ems"}', value: 1}]

- name: the store blinks, and then goes
  interval: 1m
  input_series:
  - {series: 'mcptt_store_up{job="mcptt-operator"}', values: 1 0 1 0 0}
  alert_rule_test:
  - {eval_time: 1m, alertname: MCPTTStoreDown, exp_alerts: []}
  - {eval_time: 2m, alertname: MCPTTStoreDown, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTStoreDown",alertstate="firing"})
    eval_time: 4m
    exp_samples: [{labels: '{severity="critical"}', value: 1}]

- name: the store grows
  interval: 1m
  input_series:
  - {series: 'etcd_mvcc_db_total_size_in_use_in_bytes{job="mcptt-store"}', values: 65x19 75x16}
  - {series: 'etcd_server_quota_backend_bytes{job="mcptt-store"}', values: 100x36}
  alert_rule_test:
  - {eval_time: 19m, alertname: MCPTTStoreFilling, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTStoreFilling",alertstate="firing"})
    eval_time: 35m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: the dataplanes go one by one
  interval: 1m
  input_series:
  - {series: 'up{job="mcptt-dataplane",instance="a"}', values: 1 0x4}
  - {series: 'up{job="mcptt-dataplane",instance="b"}', values: 1 1 1 0 0}
  alert_rule_test:
  - {eval_time: 2m, alertname: MCPTTNoDataplane, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTNoDataplane",alertstate="firing"})
    eval_time: 4m
    exp_samples: [{labels: '{severity="critical"}', value: 1}]

- name: no lease counts only while the store answers
  interval: 1m
  input_series:
  - {series: 'up{job="mcptt-dataplane",instance="a"}', values: 1x4}
  - {series: 'mcptt_dataplanes_live{job="mcptt-operator"}', values: 0x4}
  - {series: 'mcptt_store_up{job="mcptt-operator"}', values: 0 0 0 1 1}
  alert_rule_test:
  - {eval_time: 2m, alertname: MCPTTNoDataplane, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTNoDataplane",alertstate="firing"})
    eval_time: 4m
    exp_samples: [{labels: '{severity="critical"}', value: 1}]

- name: two dataplanes, and then one
  interval: 1m
  input_series:
  - {series: 'mcptt_dataplanes_live{job="mcptt-operator"}', values: 2x11 1x11}
  alert_rule_test:
  - {eval_time: 11m, alertname: MCPTTOneDataplane, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTOneDataplane",alertstate="firing"})
    eval_time: 22m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: a member restarts, and then stays away
  interval: 1m
  input_series:
  - {series: 'up{job="mcptt-store",instance="a"}', values: 0 0 1 0x6}
  - {series: 'up{job="other",instance="b"}', values: 0x9}
  alert_rule_test:
  - {eval_time: 1m, alertname: MCPTTPodDown, exp_alerts: []}
  - {eval_time: 7m, alertname: MCPTTPodDown, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, instance) (ALERTS{alertname="MCPTTPodDown",alertstate="firing"})
    eval_time: 8m
    exp_samples: [{labels: '{severity="warning",instance="a"}', value: 1}]

- name: a pod is cut off from one of two peers
  interval: 1m
  input_series:
  - {series: 'mcptt_mesh_peers{job="mcptt-dataplane",instance="a"}', values: 2x4 1x4}
  - {series: 'mcptt_mesh_peers{job="mcptt-dataplane",instance="b"}', values: 2x9}
  - {series: 'mcptt_mesh_peers{job="mcptt-dataplane",instance="c"}', values: 2x9}
  alert_rule_test:
  - {eval_time: 4m, alertname: MCPTTMeshSplit, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, instance) (ALERTS{alertname="MCPTTMeshSplit",alertstate="firing"})
    eval_time: 8m
    exp_samples: [{labels: '{severity="critical",instance="a"}', value: 1}]

- name: a burst and a noisy source, and then lasting overload
  interval: 1m
  input_series:
  - {series: 'mcptt_sip_dropped_total{job="mcptt-dataplane",instance="a",reason="overload"}', values: 0 500x6 600+100x5}
  - {series: 'mcptt_sip_dropped_total{job="mcptt-dataplane",instance="a",reason="source_rate"}', values: 0+100x13}
  alert_rule_test:
  - {eval_time: 4m, alertname: MCPTTShedding, exp_alerts: []}
  - {eval_time: 7m, alertname: MCPTTShedding, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, instance) (ALERTS{alertname="MCPTTShedding",alertstate="firing"})
    eval_time: 12m
    exp_samples: [{labels: '{severity="warning",instance="a"}', value: 1}]

- name: the kernel drops once, and then goes on
  interval: 1m
  input_series:
  - {series: 'mcptt_sip_socket_drops_total{job="mcptt-dataplane",instance="a"}', values: 0 500x6 600+100x5}
  alert_rule_test:
  - {eval_time: 4m, alertname: MCPTTKernelDrops, exp_alerts: []}
  - {eval_time: 7m, alertname: MCPTTKernelDrops, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, instance) (ALERTS{alertname="MCPTTKernelDrops",alertstate="firing"})
    eval_time: 12m
    exp_samples: [{labels: '{severity="critical",instance="a"}', value: 1}]

- name: a clock falls behind
  interval: 1m
  input_series:
  - {series: 'mcptt_clock_skew_seconds{job="mcptt-dataplane",instance="a"}', values: 1x11 -30x11}
  alert_rule_test:
  - {eval_time: 11m, alertname: MCPTTClockSkew, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, instance) (ALERTS{alertname="MCPTTClockSkew",alertstate="firing"})
    eval_time: 22m
    exp_samples: [{labels: '{severity="warning",instance="a"}', value: 1}]

- name: 97% of requests are in time, and then 80%
  interval: 1m
  input_series:
  - {series: 'mcptt_access_time_seconds_bucket{job="mcptt-dataplane",level="normal",le="0.3"}', values: 0+97x20 2020+80x20}
  - {series: 'mcptt_access_time_seconds_count{job="mcptt-dataplane",level="normal"}', values: 0+100x41}
  alert_rule_test:
  - {eval_time: 20m, alertname: MCPTTSlowAccess, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTSlowAccess",alertstate="firing"})
    eval_time: 40m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: too few requests to tell
  interval: 1m
  input_series:
  - {series: 'mcptt_access_time_seconds_bucket{job="mcptt-dataplane",level="normal",le="0.3"}', values: 0x20}
  - {series: 'mcptt_access_time_seconds_count{job="mcptt-dataplane",level="normal"}', values: 0+1x20}
  alert_rule_test:
  - {eval_time: 20m, alertname: MCPTTSlowAccess, exp_alerts: []}

- name: one slow grant in an emergency is enough
  interval: 1m
  input_series:
  - {series: 'mcptt_access_time_seconds_bucket{job="mcptt-dataplane",level="emergency",le="0.3"}', values: 0 1 1 1}
  - {series: 'mcptt_access_time_seconds_count{job="mcptt-dataplane",level="emergency"}', values: 0 1 1 2}
  - {series: 'mcptt_access_time_seconds_bucket{job="mcptt-dataplane",level="normal",le="0.3"}', values: 0x3}
  - {series: 'mcptt_access_time_seconds_count{job="mcptt-dataplane",level="normal"}', values: 0+9x3}
  alert_rule_test:
  - {eval_time: 0m, alertname: MCPTTSlowEmergencyAccess, exp_alerts: []}
  - {eval_time: 2m, alertname: MCPTTSlowEmergencyAccess, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTSlowEmergencyAccess",alertstate="firing"})
    eval_time: 3m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: 97% of calls are in time, and then 80%
  interval: 1m
  input_series:
  - {series: 'mcptt_end_to_end_access_time_seconds_bucket{job="mcptt-dataplane",le="1"}', values: 0+97x20 2020+80x20}
  - {series: 'mcptt_end_to_end_access_time_seconds_count{job="mcptt-dataplane"}', values: 0+100x41}
  alert_rule_test:
  - {eval_time: 20m, alertname: MCPTTSlowCallSetup, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTSlowCallSetup",alertstate="firing"})
    eval_time: 40m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: the bucket as Prometheus 3 spells it
  interval: 1m
  input_series:
  - {series: 'mcptt_end_to_end_access_time_seconds_bucket{job="mcptt-dataplane",le="1.0"}', values: 0+97x20 2020+80x20}
  - {series: 'mcptt_end_to_end_access_time_seconds_count{job="mcptt-dataplane"}', values: 0+100x41}
  alert_rule_test:
  - {eval_time: 20m, alertname: MCPTTSlowCallSetup, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTSlowCallSetup",alertstate="firing"})
    eval_time: 40m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: invitations are slow, and then joins too
  interval: 1m
  input_series:
  - {series: 'mcptt_late_entry_seconds_bucket{job="mcptt-dataplane",via="join",le="0.15"}', values: 0+97x20 2020+80x20}
  - {series: 'mcptt_late_entry_seconds_count{job="mcptt-dataplane",via="join"}', values: 0+100x41}
  - {series: 'mcptt_late_entry_seconds_bucket{job="mcptt-dataplane",via="invitation",le="0.15"}', values: 0x41}
  - {series: 'mcptt_late_entry_seconds_count{job="mcptt-dataplane",via="invitation"}', values: 0+100x41}
  alert_rule_test:
  - {eval_time: 20m, alertname: MCPTTSlowLateEntry, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTSlowLateEntry",alertstate="firing"})
    eval_time: 40m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: one relay of two falls behind
  interval: 1m
  input_series:
  - {series: 'mcptt_relay_time_seconds_bucket{job="mcptt-dataplane",instance="a",le="0.02"}', values: 0+97x20 2020+80x20}
  - {series: 'mcptt_relay_time_seconds_count{job="mcptt-dataplane",instance="a"}', values: 0+100x41}
  - {series: 'mcptt_relay_time_seconds_bucket{job="mcptt-dataplane",instance="b",le="0.02"}', values: 0+100x41}
  - {series: 'mcptt_relay_time_seconds_count{job="mcptt-dataplane",instance="b"}', values: 0+100x41}
  alert_rule_test:
  - {eval_time: 20m, alertname: MCPTTSlowRelay, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, instance) (ALERTS{alertname="MCPTTSlowRelay",alertstate="firing"})
    eval_time: 40m
    exp_samples: [{labels: '{severity="warning",instance="a"}', value: 1}]

- name: a certificate comes within 14 days of its end after 15 minutes
  interval: 1m
  input_series:
  - {series: 'mcptt_certificate_expiry_timestamp_seconds{job="mcptt-dataplane",use="sip"}', values: 1210500x30}
  - {series: 'mcptt_certificate_expiry_timestamp_seconds{job="mcptt-dataplane",use="mesh"}', values: 315360000x30}
  alert_rule_test:
  - {eval_time: 15m, alertname: MCPTTCertificateExpiring, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, use) (ALERTS{alertname="MCPTTCertificateExpiring",alertstate="firing"})
    eval_time: 30m
    exp_samples: [{labels: '{severity="warning",use="sip"}', value: 1}]

- name: a certificate comes within a day of its end after 2 minutes
  interval: 1m
  input_series:
  - {series: 'mcptt_certificate_expiry_timestamp_seconds{job="mcptt-dataplane",use="mesh"}', values: 86520x3}
  alert_rule_test:
  - {eval_time: 1m, alertname: MCPTTCertificateLastDay, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, use) (ALERTS{alertname="MCPTTCertificateLastDay",alertstate="firing"})
    eval_time: 3m
    exp_samples: [{labels: '{severity="critical",use="mesh"}', value: 1}]

- name: a renewal is half written, and then bad
  interval: 1m
  input_series:
  - {series: 'mcptt_certificate_renewal_failed{job="mcptt-dataplane",use="xcap"}', values: 1 0 1x11}
  alert_rule_test:
  - {eval_time: 1m, alertname: MCPTTCertificateUnusable, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, use) (ALERTS{alertname="MCPTTCertificateUnusable",alertstate="firing"})
    eval_time: 12m
    exp_samples: [{labels: '{severity="warning",use="xcap"}', value: 1}]

- name: the provider restarts, and then stays away
  interval: 1m
  input_series:
  - {series: 'mcptt_oidc_provider_unreachable{job="mcptt-dataplane"}', values: 1 1 0 1x11}
  alert_rule_test:
  - {eval_time: 2m, alertname: MCPTTProviderUnreachable, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity) (ALERTS{alertname="MCPTTProviderUnreachable",alertstate="firing"})
    eval_time: 13m
    exp_samples: [{labels: '{severity="warning"}', value: 1}]

- name: entries are lost once
  interval: 1m
  input_series:
  - {series: 'mcptt_record_lost_total{job="mcptt-dataplane",where="store"}', values: 0 0 7x20}
  - {series: 'mcptt_record_lost_total{job="mcptt-dataplane",where="log"}', values: 0x22}
  alert_rule_test:
  - {eval_time: 1m, alertname: MCPTTRecordLost, exp_alerts: []}
  - {eval_time: 20m, alertname: MCPTTRecordLost, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, where) (ALERTS{alertname="MCPTTRecordLost",alertstate="firing"})
    eval_time: 2m
    exp_samples: [{labels: '{severity="warning",where="store"}', value: 1}]

- name: a receiver restarts, and then stays away
  interval: 1m
  input_series:
  - {series: 'mcptt_webhook_delay_seconds{job="mcptt-operator",webhook="cad"}', values: 40 0 30 90}
  alert_rule_test:
  - {eval_time: 0m, alertname: MCPTTWebhookLate, exp_alerts: []}
  - {eval_time: 2m, alertname: MCPTTWebhookLate, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, webhook) (ALERTS{alertname="MCPTTWebhookLate",alertstate="firing"})
    eval_time: 3m
    exp_samples: [{labels: '{severity="critical",webhook="cad"}', value: 1}]

- name: tries fail, and then an event is lost
  interval: 1m
  input_series:
  - {series: 'mcptt_webhook_attempts_total{job="mcptt-operator",webhook="cad",outcome="failed"}', values: 0+5x4}
  - {series: 'mcptt_webhook_attempts_total{job="mcptt-operator",webhook="cad",outcome="lost"}', values: 0 0 0 1}
  alert_rule_test:
  - {eval_time: 2m, alertname: MCPTTWebhookLost, exp_alerts: []}
  promql_expr_test:
  - expr: count by (severity, webhook) (ALERTS{alertname="MCPTTWebhookLost",alertstate="firing"})
    eval_time: 3m
    exp_samples: [{labels: '{severity="warning",webhook="cad"}', value: 1}]
