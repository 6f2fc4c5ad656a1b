# Up to a million rows, on up to four workers of two cores. It fits one node.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
