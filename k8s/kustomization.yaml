# A base for an overlay that names the image and fills the Secret: see docs/guides/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - network-policy.yaml
  - ray-cluster.yaml
  - secret.yaml
