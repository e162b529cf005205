# Workers hold no state, so they may come and go. The autoscaler owns the number of replicas.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  selector:
    matchLabels: { app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/component: worker }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: worker
          image: entrust
          args: [node, worker, --threads, "1"]
          envFrom:
            - configMapRef: { name: settings }
          resources:
            requests: { cpu: "1", memory: 256Mi }
            limits: { memory: 2Gi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: account, mountPath: /run/account, readOnly: true }
      volumes:
        - name: account
          secret:
            secretName: accounts
            items:
              - { key: ca.crt, path: ca.crt }
              - { key: worker.password, path: worker.password }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: worker }
  minReplicas: 2
  maxReplicas: 32
  metrics:
    # Low, because analyses come in bursts and a deadline will not wait for a new pod.
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 40 }
