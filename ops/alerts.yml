# Prometheus alert rules. They expect the scrape job to be named "cistern".
groups:
  - name: cistern
    rules:
      - alert: CisternDown
        expr: up{job="cistern"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Prometheus cannot scrape Cistern.

      - alert: CisternStorageDown
        expr: cistern_storage_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The disk or the S3 backend cannot serve.

      - alert: CisternServerErrors
        expr: |
          sum without (operation, status) (rate(cistern_requests_total{status=~"5..", status!="501"}[5m]))
            / sum without (operation, status) (rate(cistern_requests_total[5m])) > 0.01
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: More than 1% of requests fail on the server's side.

      - alert: CisternSlow
        expr: |
          histogram_quantile(0.99, sum without (operation) (
            rate(cistern_request_duration_seconds_bucket{operation=~"HeadObject|DeleteObject"}[5m])
          )) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 1% of object HEADs and deletes take over a second.

      - alert: CisternDiskLow
        expr: cistern_disk_free_bytes / cistern_disk_size_bytes < 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Less than 10% of the disk is free.

      - alert: CisternDiskFilling
        expr: |
          predict_linear(cistern_disk_free_bytes[1h], 4 * 3600) <= 0
            and cistern_disk_free_bytes / cistern_disk_size_bytes < 0.4
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The disk is full, or will be within four hours.

      - alert: CisternCommitBacklog
        expr: cistern_commit_queue_changes > 1000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Writes arrive faster than the disk syncs them.

      - alert: CisternGarbageBacklog
        expr: cistern_garbage_files > 10000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The files of deleted objects are not being removed.

      - alert: CisternThreadRestarted
        expr: increase(cistern_thread_restarts_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: A front thread failed and was replaced. The log says why.

      - alert: CisternRestarting
        expr: changes(process_start_time_seconds{job="cistern"}[15m]) > 2
        labels: { severity: warning }
        annotations:
          summary: The server started more than twice in 15 minutes.

      - alert: CisternDamage
        expr: cistern_damaged > 0
        labels: { severity: critical }
        annotations:
          summary: Stored data is damaged. cistern damage lists it.

      - alert: CisternDamageMended
        expr: increase(cistern_damage_mended_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: Damage was mended from a backup. The disk may be failing.

      - alert: CisternScrubLate
        expr: cistern_scrub_age_seconds > 45 * 86400
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Some data has not been checked for 45 days.

      - alert: CisternJobFailing
        expr: increase(cistern_job_failures_total[5m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Expiry, lifecycle or the scrub keeps failing. The log says why.
