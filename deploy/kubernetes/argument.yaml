# The only writer of the knowledge repository. SQLite needs a block volume, not a network share.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: argument
spec:
  replicas: 1
  serviceName: argument
  selector:
    matchLabels: { app.kubernetes.io/component: argument }
  template:
    metadata:
      labels: { app.kubernetes.io/component: argument }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: argument
          image: entrust
          args: [node, argument, --scenario, "$(SCENARIO)", --out, /data/knowledge]
          envFrom:
            - configMapRef: { name: settings }
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 512Mi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: account, mountPath: /run/account, readOnly: true }
            - { name: knowledge, mountPath: /data }
      volumes:
        - name: account
          secret:
            secretName: accounts
            items:
              - { key: ca.crt, path: ca.crt }
              - { key: argument.password, path: argument.password }
  volumeClaimTemplates:
    - metadata:
        name: knowledge
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 1Gi }
