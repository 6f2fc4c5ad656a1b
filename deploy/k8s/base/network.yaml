# Nothing passes but what is listed here. The kubelet's probes and
# `kubectl port-forward` are not subject to these policies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: all-pods
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: strataboot
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels:
              strataboot/metrics: "true"
      ports:
        - port: 7402
  egress:
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/component: coordinator
      ports:
        - port: 7400
        - port: 7401
    # To any address, since a node-local DNS cache is not a pod.
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: coordinator
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: coordinator
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/component: coordinator
      ports:
        - port: 7401
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/component: worker
        - namespaceSelector:
            matchLabels:
              strataboot/clients: "true"
      ports:
        - port: 7400
