# The server and Ray talk to each other on any port, since Ray picks its ports at random, and beyond that only to DNS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cutstream-inside
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/part-of: cutstream}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/part-of: cutstream}
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/part-of: cutstream}
    - ports:
        - {protocol: UDP, port: 53}
        - {protocol: TCP, port: 53}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cutstream-api
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: cutstream
      app.kubernetes.io/component: api
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {protocol: TCP, port: 8000}
---
# The autoscaler in the head's pod calls the Kubernetes API, whose address an overlay can narrow this to.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cutstream-autoscaler
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/part-of: cutstream
      ray.io/node-type: head
  policyTypes: [Egress]
  egress:
    - ports:
        - {protocol: TCP, port: 443}
        - {protocol: TCP, port: 6443}
