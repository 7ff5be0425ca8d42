global:
  scrape_interval: 15s

scrape_configs:
  - job_name: hgraphd
    static_configs:
      - targets: ["hgraphd:8182"]
