global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - ../config/alerts.yml

scrape_configs:
  - job_name: active
    static_configs:
      - targets: ["worker:9464"]
