#!/usr/bin/env bash
# Deploys an overlay to kubectl's current context. `make deploy` runs it.
# A Secret that exists is never changed.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
overlay=${OVERLAY:-small} image=${IMAGE:-strataboot:dev} certs=${CERTS:-certs}
kube() { kubectl --namespace strataboot "$@"; }

if [ ! -d "$here/overlays/$overlay" ]; then
  echo "There is no overlay $overlay in $here/overlays." >&2
  exit 2
fi
kubectl apply -f "$here/base/namespace.yaml"

missing=()
for role in coordinator worker; do
  authority=$(kube get secret "$role-tls" --ignore-not-found -o 'jsonpath={.data.ca\.crt}')
  if [ -z "$authority" ]; then
    missing+=("$role")
  elif [ ! -f "$certs/ca.crt" ] || [ "$authority" != "$(base64 <"$certs/ca.crt" | tr -d '\n')" ]; then
    echo "The Secret $role-tls is not from the authority in $certs. Set CERTS to the folder of the first deployment." >&2
    exit 1
  fi
done
"${COORDINATOR:-bin/coordinator}" certs --out "$certs"
for role in ${missing[@]+"${missing[@]}"}; do
  kube create secret generic "$role-tls" --type kubernetes.io/tls --from-file "$certs/$role"
done

kubectl kustomize "$here/overlays/$overlay" | sed "s|image: strataboot:dev|image: $image|" | kube apply -f -
kube rollout status statefulset/coordinator --timeout 10m
kube rollout status deployment/worker --timeout 10m
cat <<EOF
To submit from here:
  kubectl --namespace strataboot port-forward service/coordinator 7400 &
  coordinator submit --addr 127.0.0.1:7400 --tls-dir $certs/client ...
EOF
