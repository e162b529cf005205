# Mosquitto in the secured profile. Only pods of this namespace can reach it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: broker
spec:
  # Two brokers would split the actors between them.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: broker }
  template:
    metadata:
      labels: { app.kubernetes.io/component: broker }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 1883, fsGroup: 1883, seccompProfile: { type: RuntimeDefault } }
      containers:
        - name: broker
          image: eclipse-mosquitto:2.0
          command: [mosquitto, -c, mosquitto.conf]
          workingDir: /secured
          ports:
            - { name: mqtts, containerPort: 8883 }
          readinessProbe:
            tcpSocket: { port: mqtts }
          resources:
            requests: { cpu: 500m, memory: 64Mi }
            limits: { memory: 1Gi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: secured, mountPath: /secured, readOnly: true }
      volumes:
        - name: secured
          secret: { secretName: broker }
---
apiVersion: v1
kind: Service
metadata:
  name: broker
spec:
  selector: { app.kubernetes.io/component: broker }
  ports:
    - { name: mqtts, port: 8883, targetPort: mqtts }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: broker
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: broker }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
      ports:
        - { port: mqtts }
