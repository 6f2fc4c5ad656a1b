apiVersion: v1
kind: Service
metadata:
  name: coordinator-peers
spec:
  clusterIP: None
  # The peers must find each other before any of them is ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/component: coordinator
  ports:
    - {name: grpc, port: 7400, targetPort: grpc}
    - {name: raft, port: 7401, targetPort: raft}
---
apiVersion: v1
kind: Service
metadata:
  name: coordinator
spec:
  selector:
    app.kubernetes.io/component: coordinator
  ports:
    - {name: grpc, port: 7400, targetPort: grpc}
