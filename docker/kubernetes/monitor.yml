# For the Prometheus Operator. It makes the jobs active-worker and active-feed, as the alerts expect.

apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: active
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: active }
  podMetricsEndpoints:
    - port: http
      interval: 15s
      relabelings:
        - sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component]
          targetLabel: job
          replacement: active-$1
