# Scales the workers on the work that is waiting: one for each two core-minutes.
# It needs an adapter that serves the external metric; see docs/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: {kind: HorizontalPodAutoscaler, name: worker}
    patch: |
      - op: replace
        path: /spec/metrics
        value:
          - type: External
            external:
              metric: {name: strataboot_backlog_seconds}
              target: {type: AverageValue, averageValue: "120"}
