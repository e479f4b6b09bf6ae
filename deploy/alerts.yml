# Alert rules for Prometheus. They expect a job named pfca that scrapes /v1/metrics; docs/how-to/operate.md has it.

groups:
  - name: pfca
    rules:
      - alert: PfcaDown
        expr: up{job="pfca"} == 0
        for: 2m
        annotations:
          summary: Ingestion or the store does not answer, or the token is wrong.

      - alert: PfcaNotReady
        expr: pfca_ready == 0
        for: 5m
        annotations:
          summary: No job could run now. /v1/ready says what it would wait for.

      - alert: PfcaServiceSilent
        expr: time() - pfca_heartbeat_timestamp_seconds > 120
        for: 1m
        annotations:
          summary: "{{ $labels.service }} has sent no heartbeat for two minutes."

      - alert: PfcaJobStuck
        expr: pfca_oldest_job_seconds{state=~"queued|assembling"} > 900
        annotations:
          summary: "A job has been {{ $labels.state }} for 15 minutes."

      - alert: PfcaRepliesRejected
        expr: increase(pfca_rejected_replies_total[15m]) > 0
        annotations:
          summary: A worker's reply was rejected. make list-workers shows whose.

      - alert: PfcaTokensRefused
        expr: increase(pfca_refused_tokens_total[15m]) > 100
        annotations:
          summary: Many tokens were refused. pfca audit has the sums.
