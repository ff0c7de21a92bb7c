apiVersion: 1

providers:
  - name: active
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
