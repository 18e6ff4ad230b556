# Alerts on the metrics of `tenderstake monitor` and of each node's app.
groups:
  - name: tenderstake-chain
    rules:
      # A slash is for good, so this fires for the hour after Prometheus first sees it.
      - alert: TenderstakeValidatorSlashed
        expr: tenderstake_validator_slashed == 1 unless tenderstake_validator_slashed offset 1h == 1
        labels: { severity: critical }
        annotations:
          summary: "Validator {{ $labels.validator }} was slashed."

      - alert: TenderstakeShareOverAThird
        expr: tenderstake_validator_share >= 1 / 3
        labels: { severity: warning }
        annotations:
          summary: "Validator {{ $labels.validator }} holds {{ $value | humanizePercentage }} and can halt the chain."

      - alert: TenderstakeShareOverAHalf
        expr: tenderstake_validator_share >= 1 / 2
        labels: { severity: critical }
        annotations:
          summary: "Validator {{ $labels.validator }} holds half of the stake or more."

      - alert: TenderstakeValidatorMissingBlocks
        expr: tenderstake_validator_recent_missed_blocks >= 10 and tenderstake_validator_slashed == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Validator {{ $labels.validator }} missed {{ $value }} of the last 100 blocks."

      - alert: TenderstakeChainStalled
        expr: tenderstake_last_block_age_seconds > 60 and on (job, instance) tenderstake_node_up == 1
        labels: { severity: critical }
        annotations:
          summary: "No block has come for {{ $value | humanizeDuration }}."

  - name: tenderstake-monitor
    rules:
      - alert: TenderstakeNodeUnreachable
        expr: tenderstake_node_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The monitor cannot reach {{ $labels.node }}."

      - alert: TenderstakeMonitorBlind
        expr: max by (job, instance) (tenderstake_node_up) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The monitor can reach none of its nodes."

      - alert: TenderstakeMonitorAbsent
        expr: absent(tenderstake_node_up)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus can scrape no monitor."

      - alert: TenderstakeAlertsUndelivered
        expr: tenderstake_alerts_undelivered > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The webhook {{ $labels.webhook }} does not take the monitor's alerts."

  - name: tenderstake-app
    rules:
      # One or two abstentions follow an ordinary restart.
      - alert: TenderstakeAbstaining
        expr: increase(tenderstake_abstentions_total[10m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps abstaining: {{ $labels.cause }}."

      - alert: TenderstakeProofsRejected
        expr: increase(tenderstake_proofs_rejected_total[10m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps rejecting its peers' proofs."

      - alert: TenderstakeLogLagging
        expr: tenderstake_log_lag_bytes > 10e6
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} trails its consensus log by {{ $value | humanize }}B."

      - alert: TenderstakeEvidenceStuck
        expr: tenderstake_evidence_pending > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} holds evidence that no block has taken."

      - alert: TenderstakeSlowAbci
        expr: histogram_quantile(0.99, rate(tenderstake_abci_duration_seconds_bucket[5m])) > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is slow to answer {{ $labels.method }}."
