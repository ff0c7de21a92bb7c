# One feed, with a port that stations connect to. Put your own sources in its args.

apiVersion: v1
kind: Service
metadata:
  name: active-feed
spec:
  selector: { app.kubernetes.io/name: active, app.kubernetes.io/component: feed }
  # A feed buffers while the brokers are away, so stations must still reach it then.
  publishNotReadyAddresses: true
  ports: [{ name: stations, port: 10110 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: active-feed
spec:
  # A rollout starts the new feed before it stops the old. If your provider allows only one
  # connection, set strategy.type to Recreate.
  replicas: 1
  selector:
    matchLabels: &labels { app.kubernetes.io/name: active, app.kubernetes.io/component: feed }
  template:
    metadata:
      labels: *labels
    spec:
      # A stop waits 20 seconds for absent brokers.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: feed
          image: active
          args: [feed, "tcp-listen://0.0.0.0:10110"]
          envFrom:
            - configMapRef: { name: active }
            - secretRef: { name: active, optional: true }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          ports:
            - { name: http, containerPort: 9464 }
            - { name: stations, containerPort: 10110 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 5 }
          # The limit leaves room for a full feed.buffer_mb.
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 512Mi }
          volumeMounts: [{ name: tmp, mountPath: /tmp }]
      volumes: [{ name: tmp, emptyDir: {} }]
