# Example Prometheus alert rules, for a scrape job called hgraphd. The thresholds are starting points.
groups:
  - name: hgraphd
    rules:
      - alert: HgraphdDown
        expr: up{job="hgraphd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      - alert: HgraphdRestarting
        expr: changes(process_start_time_seconds{job="hgraphd"}[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. Read the end of its log."

      - alert: HgraphdTemporaryFailures
        expr: >-
          sum by (instance) (rate(hgraphd_requests_total{code="596"}[5m]))
          / sum by (instance) (rate(hgraphd_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} fails requests for conflicts or for want of storage. /readyz says whether storage is the cause."

      - alert: HgraphdTimeouts
        expr: >-
          sum by (instance) (rate(hgraphd_requests_total{code="598"}[5m]))
          / sum by (instance) (rate(hgraphd_requests_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests time out on {{ $labels.instance }}. The slow-query log has their plans."

      - alert: HgraphdSlowRequests
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(hgraphd_request_duration_seconds_bucket[5m]))) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "One request in a hundred takes over a second on {{ $labels.instance }}."

      - alert: HgraphdPanics
        expr: increase(hgraphd_query_panics_total[15m]) + increase(hgraphd_protocol_panics_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A request met a bug on {{ $labels.instance }}. The log has the stack."

      - alert: HgraphdConflicts
        expr: rate(hgraphd_graph_conflicts_total[5m]) > 1 and rate(hgraphd_graph_conflicts_total[5m]) > 0.2 * rate(hgraphd_graph_commits_total[5m])
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Writers contend for the same elements of graph {{ $labels.graph }}."

      - alert: HgraphdCacheTooSmall
        expr: rate(hgraphd_cache_evictions_total[15m]) > 0 and rate(hgraphd_cache_misses_total[15m]) > rate(hgraphd_cache_hits_total[15m])
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "The {{ $labels.cache }} cache of graph {{ $labels.graph }} is full and misses more than it hits."

      - alert: HgraphdDropNotFinishing
        expr: hgraphd_graph_pending_drops > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "The rows of a large drop in graph {{ $labels.graph }} are still being removed."

      - alert: HgraphdRefusedLogins
        expr: rate(hgraphd_logins_total{result="refused"}[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses more than one login a second."

      - alert: HgraphdOutOfFiles
        expr: process_open_fds{job="hgraphd"} > 0.9 * process_max_fds{job="hgraphd"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is near its limit of open files."

  - name: hgraphd-hbase
    rules:
      - alert: HgraphdHBaseSlow
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(hgraphd_hbase_call_duration_seconds_bucket[5m]))) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One call to HBase in a hundred takes over half a second from {{ $labels.instance }}."

      - alert: HgraphdHBaseUncertainWrites
        expr: increase(hgraphd_hbase_uncertain_writes_total[15m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses the answers to its writes. Look at the region servers and the network."

      - alert: HgraphdTakenForDead
        expr: increase(hgraphd_hbase_fenced_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} was silent for so long that another server finished its commits."
