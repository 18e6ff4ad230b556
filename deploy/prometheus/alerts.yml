# Alerts on the metrics of `tenderstake monitor` and of each node's app.
groups:
  - name: tenderstake-chain
    rules:
      # The range carries the alarm over a failed scrape.
      - alert: TenderstakeFork
        expr: last_over_time(tenderstake_fork_height[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "The chain has forked at height {{ $value | printf \"%.0f\" }}. The monitor {{ $labels.instance }} has the proof."

      # A slash is for good, so this fires for the hour after Prometheus first sees it. Both sides
      # are ranges, since a failed scrape leaves a hole in a series; a name or a monitor may change.
      - alert: TenderstakeValidatorSlashed
        expr: |
          max_over_time(tenderstake_validator_slashed[1h]) == 1
            unless on (address) max_over_time(tenderstake_validator_slashed[1w] offset 1h) == 1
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
        expr: tenderstake_validator_recent_missed_blocks >= 10 and ignoring (status) tenderstake_validator_status{status="active"} == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Validator {{ $labels.validator }} missed {{ $value }} of the last 100 blocks."

      - alert: TenderstakeValidatorNearJailing
        expr: tenderstake_validator_window_missed_blocks / on (job, instance) group_left tenderstake_jail_missed_blocks >= 1 / 2
        labels: { severity: warning }
        annotations:
          summary: "Validator {{ $labels.validator }} has {{ $value | humanizePercentage }} of the misses that jail it."

      - alert: TenderstakeValidatorJailed
        expr: last_over_time(tenderstake_validator_status{status="jailed"}[5m]) == 1
        labels: { severity: critical }
        annotations:
          summary: "Validator {{ $labels.validator }} is jailed."

      - alert: TenderstakeValidatorAbstaining
        expr: increase(tenderstake_validator_abstentions_total[10m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "The precommits of validator {{ $labels.validator }} keep coming without a proof."

      # An idle chain has no block due, and a node that is cut off says nothing of the chain.
      - alert: TenderstakeChainStalled
        expr: |
          tenderstake_block_due_seconds > 60
            and on (job, instance) (tenderstake_node_up - tenderstake_node_isolated - tenderstake_node_behind == 1)
        labels: { severity: critical }
        annotations:
          summary: "No block has come for {{ $value | humanizeDuration }}."
          description: >-
            Missing:{{ range printf "tenderstake_validator_missing{instance=%q} == 1" $labels.instance | query | sortByLabel "validator" }}
            {{ .Labels.validator }}{{ else }} nobody{{ end }}.

  - name: tenderstake-monitor
    rules:
      - alert: TenderstakeNodeUnreachable
        expr: tenderstake_node_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The monitor cannot reach {{ $labels.node }}."

      - alert: TenderstakeNodeIsolated
        expr: tenderstake_node_isolated == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.node }} has no peers."

      - alert: TenderstakeNodeBehind
        expr: tenderstake_node_behind == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.node }} is behind the chain."

      - alert: TenderstakeNodeLeftBehind
        expr: tenderstake_node_left_behind == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.node }} lacks the protocol to which the chain moves. Upgrade it."

      - alert: TenderstakeMonitorOutdated
        expr: tenderstake_monitor_outdated == 1
        labels: { severity: critical }
        annotations:
          summary: "The chain has switched to a protocol that the monitor {{ $labels.instance }} lacks. Upgrade it."

      - alert: TenderstakeMonitorBlind
        expr: max by (job, instance) (tenderstake_node_up - tenderstake_node_isolated - tenderstake_node_behind) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "None of the monitor's nodes shows how the chain stands."

      - alert: TenderstakeMonitorAbsent
        expr: absent(tenderstake_node_up)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus can scrape no monitor."

      - alert: TenderstakeMonitorDown
        expr: up == 0 and on (job, instance) (up{job="tenderstake-monitor"} or last_over_time(tenderstake_node_up[1w]))
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Prometheus cannot scrape the monitor {{ $labels.instance }}."

      - alert: TenderstakeAlertsUndelivered
        expr: tenderstake_alerts_undelivered > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The webhook {{ $labels.webhook }} does not take the monitor's alerts."

  - name: tenderstake-app
    rules:
      # An app is known by its job, or under any other job by what it has exported.
      - alert: TenderstakeAppDown
        expr: up == 0 and on (job, instance) (up{job="tenderstake-app"} or last_over_time(tenderstake_evidence_pending[1w]))
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The app at {{ $labels.instance }} is down."

      - alert: TenderstakeForeignCommit
        expr: last_over_time(tenderstake_foreign_commit_height[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "The chain has forked: {{ $labels.instance }} saw a commit at height {{ $value | printf \"%.0f\" }} whose parent is not its own block."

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
