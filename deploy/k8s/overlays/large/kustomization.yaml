# Up to ten million rows, on up to 32 workers of eight cores. It needs three nodes.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
patches:
  - target: {kind: StatefulSet, name: coordinator}
    patch: |
      - op: add
        path: /spec/template/spec/affinity
        value:
          podAntiAffinity:
            requiredDuringSchedulingIgnoredDuringExecution:
              - topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/component: coordinator
      - op: replace
        path: /spec/template/spec/containers/0/resources/requests
        value: {cpu: "1", memory: 512Mi}
      - op: replace
        path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage
        value: 100Gi
  - target: {kind: Deployment, name: worker}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value:
          requests: {cpu: "8", memory: 12Gi}
          limits: {cpu: "8", memory: 12Gi}
  - target: {kind: HorizontalPodAutoscaler, name: worker}
    patch: |
      - op: replace
        path: /spec/maxReplicas
        value: 32
