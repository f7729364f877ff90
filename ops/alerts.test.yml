# promtool test rules ops/alerts.test.yml
# In each case the instance "bad" must fire, and "good" must not.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="cistern",instance="bad"}'
        values: 0x30
      - series: 'up{job="cistern",instance="good"}'
        values: 1x30
    alert_rule_test:
      - alertname: CisternDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical, job: cistern }
            exp_annotations:
              summary: Prometheus cannot scrape Cistern.

  - interval: 1m
    input_series:
      - series: 'cistern_storage_up{instance="bad"}'
        values: 0x30
      - series: 'cistern_storage_up{instance="good"}'
        values: 1x30
    alert_rule_test:
      - alertname: CisternStorageDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations:
              summary: The disk or the S3 backend cannot serve.

  - interval: 1m
    input_series:
      - series: 'cistern_requests_total{instance="bad",status="200"}'
        values: 0+100x30
      - series: 'cistern_requests_total{instance="bad",status="503"}'
        values: 0+2x30
      - series: 'cistern_requests_total{instance="good",status="404"}'
        values: 0+1000x30
      - series: 'cistern_requests_total{instance="good",status="501"}'
        values: 0+100x30
      - series: 'cistern_requests_total{instance="good",status="500"}'
        values: 0+2x30
    alert_rule_test:
      - alertname: CisternServerErrors
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations:
              summary: More than 1% of requests fail on the server's side.

  - interval: 1m
    input_series:
      - series: 'cistern_request_duration_seconds_bucket{instance="bad",operation="HeadObject",le="1"}'
        values: 0+90x30
      - series: 'cistern_request_duration_seconds_bucket{instance="bad",operation="HeadObject",le="5"}'
        values: 0+100x30
      - series: 'cistern_request_duration_seconds_bucket{instance="bad",operation="HeadObject",le="+Inf"}'
        values: 0+100x30
      - series: 'cistern_request_duration_seconds_bucket{instance="good",operation="HeadObject",le="1"}'
        values: 0+100x30
      - series: 'cistern_request_duration_seconds_bucket{instance="good",operation="HeadObject",le="5"}'
        values: 0+100x30
      - series: 'cistern_request_duration_seconds_bucket{instance="good",operation="HeadObject",le="+Inf"}'
        values: 0+100x30
      - series: 'cistern_request_duration_seconds_bucket{instance="good",operation="GetObject",le="1"}'
        values: 0+0x30
      - series: 'cistern_request_duration_seconds_bucket{instance="good",operation="GetObject",le="5"}'
        values: 0+100x30
      - series: 'cistern_request_duration_seconds_bucket{instance="good",operation="GetObject",le="+Inf"}'
        values: 0+100x30
    alert_rule_test:
      - alertname: CisternSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: More than 1% of object HEADs and deletes take over a second.

  - interval: 1m
    input_series:
      - series: 'cistern_disk_free_bytes{instance="bad"}'
        values: 9x30
      - series: 'cistern_disk_size_bytes{instance="bad"}'
        values: 100x30
      - series: 'cistern_disk_free_bytes{instance="good"}'
        values: 11x30
      - series: 'cistern_disk_size_bytes{instance="good"}'
        values: 100x30
    alert_rule_test:
      - alertname: CisternDiskLow
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: Less than 10% of the disk is free.

  - interval: 1m
    input_series:
      - series: 'cistern_disk_free_bytes{instance="bad"}'
        values: 300-5x30
      - series: 'cistern_disk_size_bytes{instance="bad"}'
        values: 1000x30
      - series: 'cistern_disk_free_bytes{instance="good"}'
        values: 300x30
      - series: 'cistern_disk_size_bytes{instance="good"}'
        values: 1000x30
    alert_rule_test:
      - alertname: CisternDiskFilling
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations:
              summary: The disk is full, or will be within four hours.

  - interval: 1m
    input_series:
      - series: 'cistern_commit_queue_changes{instance="bad"}'
        values: 2000x30
      - series: 'cistern_commit_queue_changes{instance="good"}'
        values: 0x17 2000x12
    alert_rule_test:
      - alertname: CisternCommitBacklog
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: Writes arrive faster than the disk syncs them.

  - interval: 1m
    input_series:
      - series: 'cistern_garbage_files{instance="bad"}'
        values: 20000x30
      - series: 'cistern_garbage_files{instance="good"}'
        values: 20000-1000x20
    alert_rule_test:
      - alertname: CisternGarbageBacklog
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: The files of deleted objects are not being removed.

  - interval: 1m
    input_series:
      - series: 'cistern_thread_restarts_total{instance="bad"}'
        values: 0x14 1x15
      - series: 'cistern_thread_restarts_total{instance="good"}'
        values: 1x30
    alert_rule_test:
      - alertname: CisternThreadRestarted
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: A front thread failed and was replaced. The log says why.

  - interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="cistern",instance="bad"}'
        values: 0+60x30
      - series: 'process_start_time_seconds{job="cistern",instance="good"}'
        values: 0x14 900x15
    alert_rule_test:
      - alertname: CisternRestarting
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning, job: cistern }
            exp_annotations:
              summary: The server started more than twice in 15 minutes.

  - interval: 1m
    input_series:
      - series: 'cistern_damaged{instance="bad"}'
        values: 1x30
      - series: 'cistern_damaged{instance="good"}'
        values: 0x30
    alert_rule_test:
      - alertname: CisternDamage
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations:
              summary: Stored data is damaged. cistern damage lists it.

  - interval: 1m
    input_series:
      - series: 'cistern_damage_mended_total{instance="bad"}'
        values: 0x10 1x20
      - series: 'cistern_damage_mended_total{instance="good"}'
        values: 3x30
    alert_rule_test:
      - alertname: CisternDamageMended
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: Damage was mended from a backup. The disk may be failing.

  - interval: 1m
    input_series:
      - series: 'cistern_scrub_age_seconds{instance="bad"}'
        values: 3900000+60x30
      - series: 'cistern_scrub_age_seconds{instance="good"}'
        values: 2400000+60x30
    alert_rule_test:
      - alertname: CisternScrubLate
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: Some data has not been checked for 45 days.

  - interval: 1m
    input_series:
      - series: 'cistern_job_failures_total{instance="bad"}'
        values: 0+2x30
      - series: 'cistern_job_failures_total{instance="good"}'
        values: 0x10 1x20
    alert_rule_test:
      - alertname: CisternJobFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: Expiry, lifecycle or the scrub keeps failing. The log says why.
