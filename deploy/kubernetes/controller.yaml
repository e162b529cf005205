# The MAPE actors. There is one of each: an old pod ends before its successor starts, and the managed
# system waits in its failsafe meanwhile.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: monitor
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: monitor }
  template:
    metadata:
      labels: { app.kubernetes.io/component: monitor }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: monitor
          image: entrust
          args: [node, monitor, --scenario, "$(SCENARIO)"]
          envFrom:
            - configMapRef: { name: settings }
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 512Mi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: account, mountPath: /run/account, readOnly: true }
      volumes:
        - name: account
          secret:
            secretName: accounts
            items:
              - { key: ca.crt, path: ca.crt }
              - { key: monitor.password, path: monitor.password }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: analyzer
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: analyzer }
  template:
    metadata:
      labels: { app.kubernetes.io/component: analyzer }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: analyzer
          image: entrust
          args: [node, analyzer, --scenario, "$(SCENARIO)"]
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
              - { key: analyzer.password, path: analyzer.password }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: planner
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: planner }
  template:
    metadata:
      labels: { app.kubernetes.io/component: planner }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: planner
          image: entrust
          args: [node, planner, --scenario, "$(SCENARIO)"]
          envFrom:
            - configMapRef: { name: settings }
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 512Mi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: account, mountPath: /run/account, readOnly: true }
      volumes:
        - name: account
          secret:
            secretName: accounts
            items:
              - { key: ca.crt, path: ca.crt }
              - { key: planner.password, path: planner.password }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: executor
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: executor }
  template:
    metadata:
      labels: { app.kubernetes.io/component: executor }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: executor
          image: entrust
          args: [node, executor, --scenario, "$(SCENARIO)"]
          envFrom:
            - configMapRef: { name: settings }
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 512Mi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: account, mountPath: /run/account, readOnly: true }
      volumes:
        - name: account
          secret:
            secretName: accounts
            items:
              - { key: ca.crt, path: ca.crt }
              - { key: executor.password, path: executor.password }
