# Rules that take hours to fire, tested in longer steps.
rule_files: [rules.yml]
evaluation_interval: 30m

tests:
  - name: observations that stop grow stale
    interval: 1m
    input_series:
      - series: 'hypsos_last_observation_timestamp_seconds'
        values: 3600x600
    alert_rule_test:
      - { alertname: HypsosStale, eval_time: 7h, exp_alerts: [] }
      - alertname: HypsosStale
        eval_time: 8h
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The newest observation is 7h 0m 0s old
              runbook: docs/runbook.md#hypsosstale
      - { alertname: HypsosNoInput, eval_time: 8h, exp_alerts: [] }

  - name: a service that never had input is not stale
    interval: 1m
    input_series:
      - series: 'hypsos_last_observation_timestamp_seconds'
        values: 0x600
    alert_rule_test:
      - { alertname: HypsosNoInput, eval_time: 5h, exp_alerts: [] }
      - alertname: HypsosNoInput
        eval_time: 7h
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Hypsos has not yet had any observation
              runbook: docs/runbook.md#hypsosnoinput
      - { alertname: HypsosStale, eval_time: 7h, exp_alerts: [] }

  - name: a sounder without pairs alerts, unless it has a gap
    interval: 5m
    input_series:
      - series: 'hypsos_pairs_total{platform="noaa-20",instrument="atms"}'
        values: 0+1x100 100x800
      - series: 'hypsos_models_total{platform="noaa-20",instrument="atms"}'
        values: 0+1x100 100x800
      - series: 'hypsos_pairs_total{platform="noaa-21",instrument="atms"}'
        values: 0+1x100 100x800
      - series: 'hypsos_models_total{platform="noaa-21",instrument="atms"}'
        values: 0+1x100 100x800
      - series: 'hypsos_alert_active{instance="a",name="DataGap",platform="noaa-21",instrument="atms"}'
        values: 1x900
    alert_rule_test:
      - { alertname: HypsosNotMatching, eval_time: 2d, exp_alerts: [] }
      - alertname: HypsosNotMatching
        eval_time: 60h
        exp_alerts:
          - exp_labels: { platform: noaa-20, instrument: atms, severity: warning }
            exp_annotations:
              summary: "noaa-20 ATMS has met no sonde for two days, so its bias is not watched"
              runbook: docs/runbook.md#hypsosnotmatching
