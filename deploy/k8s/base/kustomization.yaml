apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: strataboot
labels:
  - pairs:
      app.kubernetes.io/name: strataboot
    includeSelectors: false
    includeTemplates: true
resources:
  - namespace.yaml
  - coordinator.yaml
  - services.yaml
  - worker.yaml
  - network.yaml
