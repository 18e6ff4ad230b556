# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a slash, and the shares that it raises
    interval: 1m
    input_series:
      - { series: 'tenderstake_validator_slashed{validator="a"}', values: 0x9 1x90 }
      - { series: 'tenderstake_validator_share{validator="b"}', values: 0.33x9 0.333333333333333333x9 0.5x9 }
    alert_rule_test:
      - { eval_time: 9m, alertname: TenderstakeValidatorSlashed }
      - { eval_time: 9m, alertname: TenderstakeShareOverAThird }
      - eval_time: 10m
        alertname: TenderstakeValidatorSlashed
        exp_alerts:
          - exp_labels: { severity: critical, validator: a }
            exp_annotations: { summary: Validator a was slashed. }
      - eval_time: 10m
        alertname: TenderstakeShareOverAThird
        exp_alerts:
          - exp_labels: { severity: warning, validator: b }
            exp_annotations: { summary: Validator b holds 33.33% and can halt the chain. }
      - { eval_time: 19m, alertname: TenderstakeShareOverAHalf }
      - eval_time: 20m
        alertname: TenderstakeShareOverAHalf
        exp_alerts:
          - exp_labels: { severity: critical, validator: b }
            exp_annotations: { summary: Validator b holds half of the stake or more. }
      - { eval_time: 70m, alertname: TenderstakeValidatorSlashed }

  - name: neither a failed scrape nor a long outage nor a new name brings an old slash back
    interval: 1m
    input_series:
      - { series: 'tenderstake_validator_slashed{validator="a",address="A"}', values: 1x99 stale 1x99 stale _x119 1x99 stale }
      - { series: 'tenderstake_validator_slashed{validator="renamed",address="A"}', values: _x420 1x20 }
    alert_rule_test:
      - { eval_time: 101m, alertname: TenderstakeValidatorSlashed }
      - { eval_time: 160m, alertname: TenderstakeValidatorSlashed }
      - { eval_time: 330m, alertname: TenderstakeValidatorSlashed }
      - { eval_time: 430m, alertname: TenderstakeValidatorSlashed }

  - name: a node that is cut off or behind is blamed, and the chain is not
    interval: 1m
    input_series:
      - { series: 'tenderstake_block_due_seconds{instance="m"}', values: 0+60x9 }
      - { series: 'tenderstake_node_up{instance="m",node="n"}', values: 1x9 }
      - { series: 'tenderstake_node_isolated{instance="m",node="n"}', values: 1x4 0x4 }
      - { series: 'tenderstake_node_behind{instance="m",node="n"}', values: 0x4 1x4 }
    alert_rule_test:
      - { eval_time: 4m, alertname: TenderstakeChainStalled }
      - { eval_time: 9m, alertname: TenderstakeChainStalled }
      - eval_time: 4m
        alertname: TenderstakeNodeIsolated
        exp_alerts:
          - exp_labels: { severity: warning, instance: m, node: "n" }
            exp_annotations: { summary: n has no peers. }
      - eval_time: 9m
        alertname: TenderstakeNodeBehind
        exp_alerts:
          - exp_labels: { severity: warning, instance: m, node: "n" }
            exp_annotations: { summary: n is behind the chain. }

  - name: an app or a monitor that is down, under any job, and no other target
    interval: 1m
    input_series:
      - { series: 'up{job="tenderstake-app",instance="never"}', values: 0x30 }
      - { series: 'up{job="mine",instance="died"}', values: 1x4 0x25 }
      - { series: 'tenderstake_evidence_pending{job="mine",instance="died"}', values: 0x4 stale }
      - { series: 'up{job="mine",instance="blinked"}', values: 1x29 0 }
      - { series: 'tenderstake_evidence_pending{job="mine",instance="blinked"}', values: 0x29 stale }
      - { series: 'up{job="mine",instance="database"}', values: 0x30 }
      - { series: 'up{job="tenderstake-monitor",instance="m"}', values: 0x30 }
    alert_rule_test:
      - eval_time: 30m
        alertname: TenderstakeAppDown
        exp_alerts:
          - exp_labels: { severity: critical, job: tenderstake-app, instance: never }
            exp_annotations: { summary: The app at never is down. }
          - exp_labels: { severity: critical, job: mine, instance: died }
            exp_annotations: { summary: The app at died is down. }
      - eval_time: 30m
        alertname: TenderstakeMonitorDown
        exp_alerts:
          - exp_labels: { severity: warning, job: tenderstake-monitor, instance: m }
            exp_annotations: { summary: Prometheus cannot scrape the monitor m. }

  - name: missed blocks count only for a validator in the set
    interval: 1m
    input_series:
      - { series: 'tenderstake_validator_recent_missed_blocks{validator="a"}', values: 9x4 40x4 }
      - { series: 'tenderstake_validator_recent_missed_blocks{validator="b"}', values: 40x9 }
      - { series: 'tenderstake_validator_status{validator="a",status="active"}', values: 1x9 }
      - { series: 'tenderstake_validator_status{validator="b",status="active"}', values: 0x9 }
    alert_rule_test:
      - { eval_time: 4m, alertname: TenderstakeValidatorMissingBlocks }
      - eval_time: 6m
        alertname: TenderstakeValidatorMissingBlocks
        exp_alerts:
          - exp_labels: { severity: warning, validator: a }
            exp_annotations: { summary: Validator a missed 40 of the last 100 blocks. }

  - name: jailing is foretold, and lasts through a failed scrape until the return
    interval: 1m
    input_series:
      - { series: 'tenderstake_jail_missed_blocks{instance="m"}', values: 100x12 }
      - { series: 'tenderstake_validator_window_missed_blocks{instance="m",validator="a"}', values: 0 49 60 99 0x8 }
      - { series: 'tenderstake_validator_status{instance="m",validator="a",status="jailed"}', values: 0x3 1 1 stale 1 0x4 }
    alert_rule_test:
      - { eval_time: 1m, alertname: TenderstakeValidatorNearJailing }
      - eval_time: 2m
        alertname: TenderstakeValidatorNearJailing
        exp_alerts:
          - exp_labels: { severity: warning, instance: m, validator: a }
            exp_annotations: { summary: Validator a has 60% of the misses that jail it. }
      - { eval_time: 3m, alertname: TenderstakeValidatorJailed }
      - eval_time: 6m
        alertname: TenderstakeValidatorJailed
        exp_alerts:
          - exp_labels: { severity: critical, instance: m, validator: a, status: jailed }
            exp_annotations: { summary: Validator a is jailed. }
      - { eval_time: 8m, alertname: TenderstakeValidatorJailed }

  - name: a stall, then an outage, which says nothing of the chain, then no monitor
    interval: 1m
    input_series:
      - { series: 'tenderstake_block_due_seconds{instance="m"}', values: 0+60x9 }
      - { series: 'tenderstake_validator_missing{instance="m",validator="a"}', values: 1x9 }
      - { series: 'tenderstake_validator_missing{instance="m",validator="b"}', values: 0x9 }
      - { series: 'tenderstake_validator_missing{instance="m",validator="c"}', values: 1x9 }
      - { series: 'tenderstake_node_isolated{instance="m",node="n"}', values: 0x9 stale }
      - { series: 'tenderstake_node_behind{instance="m",node="n"}', values: 0x9 stale }
      - { series: 'tenderstake_node_up{instance="m",node="n"}', values: 1x4 0x4 stale }
    alert_rule_test:
      - { eval_time: 1m, alertname: TenderstakeChainStalled }
      - eval_time: 2m
        alertname: TenderstakeChainStalled
        exp_alerts:
          - exp_labels: { severity: critical, instance: m }
            exp_annotations: { summary: No block has come for 2m 0s., description: "Missing: a c." }
      - { eval_time: 5m, alertname: TenderstakeNodeUnreachable }
      - { eval_time: 6m, alertname: TenderstakeChainStalled }
      - eval_time: 6m
        alertname: TenderstakeNodeUnreachable
        exp_alerts:
          - exp_labels: { severity: warning, instance: m, node: "n" }
            exp_annotations: { summary: The monitor cannot reach n. }
      - eval_time: 6m
        alertname: TenderstakeMonitorBlind
        exp_alerts:
          - exp_labels: { severity: critical, instance: m }
            exp_annotations: { summary: None of the monitor's nodes shows how the chain stands. }
      - { eval_time: 9m, alertname: TenderstakeMonitorAbsent }
      - eval_time: 13m
        alertname: TenderstakeMonitorAbsent
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: Prometheus can scrape no monitor. }

  - name: lasting trouble fires, and a passing one does not
    interval: 1m
    input_series:
      - { series: 'tenderstake_alerts_undelivered{webhook="slack"}', values: 1x12 }
      - { series: 'tenderstake_abstentions_total{instance="ill",cause="round"}', values: 0+1x12 }
      - { series: 'tenderstake_abstentions_total{instance="well",cause="round"}', values: 0x5 1x6 }
      - { series: 'tenderstake_validator_abstentions_total{validator="a"}', values: 0+1x12 }
      - { series: 'tenderstake_proofs_rejected_total{instance="ill"}', values: 0+1x12 }
      - { series: 'tenderstake_log_lag_bytes{instance="ill"}', values: 20000000x12 }
      - { series: 'tenderstake_evidence_pending{instance="ill"}', values: 1x12 }
      - { series: 'tenderstake_evidence_pending{instance="well"}', values: 0x10 1x1 }
      - { series: 'tenderstake_abci_duration_seconds_bucket{instance="ill",method="commit",le="1"}', values: 0+50x12 }
      - { series: 'tenderstake_abci_duration_seconds_bucket{instance="ill",method="commit",le="+Inf"}', values: 0+60x12 }
    alert_rule_test:
      - eval_time: 12m
        alertname: TenderstakeAlertsUndelivered
        exp_alerts:
          - exp_labels: { severity: warning, webhook: slack }
            exp_annotations: { summary: The webhook slack does not take the monitor's alerts. }
      - eval_time: 12m
        alertname: TenderstakeAbstaining
        exp_alerts:
          - exp_labels: { severity: warning, instance: ill, cause: round }
            exp_annotations: { summary: "ill keeps abstaining: round." }
      - eval_time: 12m
        alertname: TenderstakeValidatorAbstaining
        exp_alerts:
          - exp_labels: { severity: warning, validator: a }
            exp_annotations: { summary: The precommits of validator a keep coming without a proof. }
      - eval_time: 12m
        alertname: TenderstakeProofsRejected
        exp_alerts:
          - exp_labels: { severity: warning, instance: ill }
            exp_annotations: { summary: ill keeps rejecting its peers' proofs. }
      - eval_time: 12m
        alertname: TenderstakeLogLagging
        exp_alerts:
          - exp_labels: { severity: warning, instance: ill }
            exp_annotations: { summary: ill trails its consensus log by 20MB. }
      - eval_time: 12m
        alertname: TenderstakeEvidenceStuck
        exp_alerts:
          - exp_labels: { severity: warning, instance: ill }
            exp_annotations: { summary: ill holds evidence that no block has taken. }
      - eval_time: 12m
        alertname: TenderstakeSlowAbci
        exp_alerts:
          - exp_labels: { severity: warning, instance: ill, method: commit }
            exp_annotations: { summary: ill is slow to answer commit. }

  - name: a node and a monitor that lack the next protocol
    interval: 1m
    input_series:
      - { series: 'tenderstake_node_left_behind{node="old"}', values: 0x2 1x5 }
      - { series: 'tenderstake_node_left_behind{node="new"}', values: 0x8 }
      - { series: 'tenderstake_monitor_outdated{instance="m"}', values: 0x5 1x2 }
    alert_rule_test:
      - { eval_time: 2m, alertname: TenderstakeNodeLeftBehind }
      - eval_time: 5m
        alertname: TenderstakeNodeLeftBehind
        exp_alerts:
          - exp_labels: { severity: warning, node: old }
            exp_annotations: { summary: old lacks the protocol to which the chain moves. Upgrade it. }
      - { eval_time: 5m, alertname: TenderstakeMonitorOutdated }
      - eval_time: 6m
        alertname: TenderstakeMonitorOutdated
        exp_alerts:
          - exp_labels: { severity: critical, instance: m }
            exp_annotations: { summary: The chain has switched to a protocol that the monitor m lacks. Upgrade it. }

  - name: a fork pages at once, and through a failed scrape
    interval: 1m
    input_series:
      - { series: 'tenderstake_fork_height{instance="m"}', values: 0x2 1234567 stale }
      - { series: 'tenderstake_foreign_commit_height{instance="n"}', values: 0x2 1234568 stale }
    alert_rule_test:
      - { eval_time: 2m, alertname: TenderstakeFork }
      - { eval_time: 2m, alertname: TenderstakeForeignCommit }
      - eval_time: 3m
        alertname: TenderstakeFork
        exp_alerts: &fork
          - exp_labels: { severity: critical, instance: m }
            exp_annotations: { summary: The chain has forked at height 1234567. The monitor m has the proof. }
      - { eval_time: 5m, alertname: TenderstakeFork, exp_alerts: *fork }
      - eval_time: 3m
        alertname: TenderstakeForeignCommit
        exp_alerts:
          - exp_labels: { severity: critical, instance: "n" }
            exp_annotations: { summary: "The chain has forked: n saw a commit at height 1234568 whose parent is not its own block." }
