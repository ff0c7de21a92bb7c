# Two workers, each with a history that grows on its own volume. See docs/deployment.md.

apiVersion: v1
kind: Service
metadata:
  name: active-worker
spec:
  clusterIP: None
  selector: { app.kubernetes.io/name: active, app.kubernetes.io/component: worker }
  ports: [{ name: http, port: 9464 }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: active-worker
spec:
  serviceName: active-worker
  replicas: 2
  # A worker is not ready without the brokers, and must not keep the others from starting.
  podManagementPolicy: Parallel
  selector:
    matchLabels: &labels { app.kubernetes.io/name: active, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: *labels
    spec:
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: active
          args: [run, --history, /data/grown]
          env:
            - name: ACTIVE__WORKER__INSTANCE
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
          envFrom:
            - configMapRef: { name: active }
            - secretRef: { name: active, optional: true }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          ports: [{ name: http, containerPort: 9464 }]
          # A large history is verified before the port answers.
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 5, failureThreshold: 120 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 5 }
          # The limit also holds the pages of the history that are mapped in.
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 4Gi }
          volumeMounts:
            - { name: history, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes: [{ name: tmp, emptyDir: {} }]
  volumeClaimTemplates:
    - metadata:
        name: history
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
