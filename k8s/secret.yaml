# Empty on purpose: neither the server nor Ray starts until an overlay fills these in.
apiVersion: v1
kind: Secret
metadata:
  name: cutstream
type: Opaque
data:
  tokens: ""
  ray-token: ""
