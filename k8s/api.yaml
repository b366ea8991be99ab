apiVersion: apps/v1
kind: Deployment
metadata:
  name: cutstream-api
spec:
  # One server owns the data folder.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: cutstream
      app.kubernetes.io/component: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cutstream
        app.kubernetes.io/component: api
        app.kubernetes.io/part-of: cutstream
    spec:
      automountServiceAccountToken: false
      # The pause process then reaps what a lost Ray node leaves behind.
      shareProcessNamespace: true
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: api
          image: cutstream:0.1.0
          command:
            - cutstream
            - serve
            - --host=0.0.0.0
            - --port=8000
            - --data-dir=/data
            - --ray-address=cutstream-head-svc:6379
            - --token-file=/etc/cutstream/tokens
            - --max-model=1024
          env:
            - name: RAY_AUTH_TOKEN
              valueFrom:
                secretKeyRef: {name: cutstream, key: ray-token}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "2", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tokens, mountPath: /etc/cutstream, readOnly: true}
            - {name: scratch, mountPath: /tmp}
            - {name: shared-memory, mountPath: /dev/shm}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: cutstream-data}
        - name: tokens
          secret:
            secretName: cutstream
            items: [{key: tokens, path: tokens}]
        - name: scratch
          emptyDir: {}
        - name: shared-memory
          emptyDir: {medium: Memory, sizeLimit: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: cutstream
spec:
  # Jobs are accepted and results served even while Ray is down and the pod is not ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: cutstream
    app.kubernetes.io/component: api
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cutstream-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
