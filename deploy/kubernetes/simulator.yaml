# Stands in for the managed system. Take it out of kustomization.yaml when a real one connects.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: simulator
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: simulator }
  template:
    metadata:
      labels: { app.kubernetes.io/component: simulator }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: simulator
          image: entrust
          args: [node, simulator, --scenario, "$(SCENARIO)", --pace, "10"]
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
              - { key: managed.password, path: managed.password }
              - { key: clock.password, path: clock.password }
