# Prometheus rules. They expect each service to be a job. docs/operations.md says what to do about each alert.
groups:
  - name: ecl
    rules:
      - alert: ECLNoReplicaReady
        expr: max by (namespace, identity) (ecl_ready) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica of {{ $labels.identity }} is ready.
      - alert: ECLServiceGone
        expr: max by (namespace, identity) (max_over_time(ecl_ready[1h])) unless max by (namespace, identity) (ecl_ready)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica of {{ $labels.identity }} can be scraped.
      - alert: ECLNATSServerBehind
        expr: ecl_ready{identity="nats"} == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The NATS server {{ $labels.instance }} is not up to date with its cluster.
      - alert: ECLNATSUnreachable
        expr: ecl_nats_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} cannot reach NATS, and refuses whatever needs a security check."
      - alert: ECLNATSSharesOneAccount
        expr: ecl_nats_accounts == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The NATS server {{ $labels.instance }} has yet to give each service its own account.
      - alert: ECLQuotaNearlyFull
        expr: ecl_nats_used_bytes / (ecl_nats_quota_bytes > 0) > 0.8
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} has used {{ $value | humanizePercentage }} of its {{ $labels.space }} in NATS."
      - alert: ECLStoreFull
        expr: increase(ecl_nats_refused_writes_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: A store of {{ $labels.job }} is full, and has refused writes.
      - alert: ECLFailingRequests
        expr: |
          sum by (namespace, job) (rate(ecl_requests_total{code=~"Internal|Unavailable|Timeout"}[5m]))
            / sum by (namespace, job) (rate(ecl_requests_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} fails {{ $value | humanizePercentage }} of its requests."
      - alert: ECLCertificateExpiring
        expr: |
          ecl_certificate_expiry_timestamp_seconds > 0
            and ecl_certificate_expiry_timestamp_seconds - time()
              < (ecl_certificate_expiry_timestamp_seconds - ecl_certificate_start_timestamp_seconds) / 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.certificate }} certificate of {{ $labels.job }} is in the last fifth of its life.
      - alert: ECLMetadataStale
        expr: ecl_trust_metadata_expiry_timestamp_seconds - time() < 2 * 86400
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} will refuse every member within two days unless it gets new metadata."
      - alert: ECLCRLStale
        expr: ecl_trust_crl_expiry_timestamp_seconds - time() < 2 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} will refuse {{ $labels.member }} within two days unless it gets a new CRL."
      - alert: ECLAuditEventsLost
        expr: increase(ecl_audit_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} has dropped audit events."
      - alert: ECLPolicyBroken
        expr: ecl_provider_policy_broken == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The policy file of {{ $labels.job }} is unusable. A new replica would not start.
      - alert: ECLProviderDetached
        expr: ecl_provider_detached == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A replica of {{ $labels.job }} cannot follow its record log.
      - alert: ECLProviderUnpublished
        expr: ecl_provider_unpublished == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The registry does not take the description of {{ $labels.job }}.
