#!/usr/bin/env bash
# Deploys an overlay to kubectl's current context. `make deploy` runs it.
# Every check comes before the first change. A Secret that exists is never changed.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
overlay=${OVERLAY:-small} image=${IMAGE:-strataboot:dev} certs=${CERTS:-certs}
kube() { kubectl --namespace strataboot "$@"; }

stop() {
  printf '%s\n' "$@" "Nothing was changed." >&2
  exit 1
}

# The checks compare "facts": lines that kubectl prints alike for a live object and for a manifest.
# The first word of a line is its topic. In those on volumes and workers the third is a quantity.
# shellcheck disable=SC2016 # these are the template's variables
facts='go-template={{if eq .kind "StatefulSet"}}
coordinators {{.spec.replicas}}
{{range .spec.volumeClaimTemplates}}
volume {{.metadata.name}} {{.spec.resources.requests.storage}} {{.spec.accessModes}} {{or .spec.volumeMode "Filesystem"}}
  {{- with .spec.storageClassName}} class {{.}}{{end}}
  {{- range $key, $value := .metadata.labels}} {{$key}}={{$value}}{{end}}
  {{- range $key, $value := .metadata.annotations}} {{$key}}={{$value}}{{end}}
{{end}}{{else if eq .kind "Deployment"}}
{{range $key, $value := .metadata.annotations}}{{if eq $key "strataboot/overlay"}}overlay {{$value}}{{end}}{{end}}
{{range .spec.template.spec.containers}}{{if eq .name "worker"}}
{{range $name, $amount := .resources.requests}}worker requests.{{$name}} {{$amount}}
{{end}}{{range $name, $amount := .resources.limits}}worker limits.{{$name}} {{$amount}}
{{end}}{{end}}{{end}}{{else if eq .kind "HorizontalPodAutoscaler"}}
worker maxReplicas {{.spec.maxReplicas}}
{{range .spec.metrics}}metric {{.type}}
{{end}}{{end}}'

manifests() { kubectl kustomize "$here/overlays/$1" | sed "s|image: strataboot:dev|image: $image|"; }
facts_of() { manifests "$1" | kube create --dry-run=client --validate=false -f - -o "$facts"; }

# about TOPIC FACTS prints the lines on a topic, without its word.
about() { sed -n "s/^$1 //p" <<<"$2"; }

# amounts is about, with the quantities in thousandths: Kubernetes keeps 10240Mi as 10Gi, and 0.5 as 500m.
amounts() {
  about "$1" "$2" | LC_ALL=C awk '{
    match($2, /^[+]?[0-9.]+([eE][-+]?[0-9]+)?/)
    unit = substr($2, RLENGTH + 1)
    power = unit == "" ? 0 : unit == "m" ? -1 : index("KMGTPE", toupper(substr(unit, 1, 1)))
    $2 = sprintf("%.0f", 1000 * substr($2, 1, RLENGTH) * (unit ~ /i$/ ? 1024 : 1000) ^ power)
    print
  }' | sort
}

# exceeding TOPIC A B names the quantities that are greater in the facts A than in the facts B.
exceeding() {
  { amounts "$1" "$3" | sed 's/^/B /' && amounts "$1" "$2" | sed 's/^/A /'; } |
    awk '$1 == "B" { b[$2] = $3 } $1 == "A" && ($2 in b) && $3 + 0 > b[$2] + 0 { print $2 }'
}

scaling() { amounts worker "$1" && about metric "$1"; }
listed() { about "$1" "$2" | paste -s -d , - | sed 's/,/, /g'; }

# live_overlay names the overlay of the live workers, by their mark or else by their values, if it can.
live_overlay() {
  local mark dir theirs
  mark=$(about overlay "$live")
  if [ -n "$mark" ]; then
    echo "$mark"
  elif [ "$(scaling "$live")" != "$(scaling "$wanted")" ]; then
    for dir in "$here"/overlays/*/; do
      theirs=$(facts_of "$(basename "$dir")" 2>/dev/null) || continue
      if [ "$(scaling "$live")" = "$(scaling "$theirs")" ]; then
        basename "$dir"
        return
      fi
    done
  fi
}

check_omitted_overlay() {
  local previous sizes
  [ -z "${OVERLAY:-}" ] && [ -n "$(about worker "$live")" ] || return 0
  previous=$(live_overlay)
  sizes=("  the workers now: $(listed worker "$live")" "  under small:     $(listed worker "$wanted")")
  if [ "${previous:-small}" != small ]; then
    stop "This deployment was made with the overlay $previous, and without OVERLAY it would move to small." "${sizes[@]}" \
      "Add OVERLAY=$previous to keep it, or OVERLAY=small if you mean to move."
  elif [ -n "$(exceeding worker "$live" "$wanted")" ]; then
    stop "Without OVERLAY this would deploy the overlay small, and shrink the workers." "${sizes[@]}" \
      "To keep their size, put it in an overlay in $here/overlays and give its name as OVERLAY. To shrink them, add OVERLAY=small."
  fi
}

check_volumes() {
  local steps=() name size i
  [ -n "$(about coordinators "$live")" ] && [ "$(amounts volume "$live")" != "$(amounts volume "$wanted")" ] || return 0
  for name in $(exceeding volume "$wanted" "$live"); do
    size=$(about "volume $name" "$wanted" | cut -d ' ' -f 1)
    steps+=("Grow the volumes, which their storage class must allow (allowVolumeExpansion):")
    for ((i = 0; i < $(about coordinators "$live"); i++)); do
      steps+=("  kubectl --namespace strataboot patch pvc $name-coordinator-$i --patch '{\"spec\":{\"resources\":{\"requests\":{\"storage\":\"$size\"}}}}'")
    done
  done
  [ ${#steps[@]} -gt 0 ] || steps=("No volume is to grow, so those that exist will stay as they are.")
  stop "The overlay $overlay changes the coordinators' volumes (volumeClaimTemplates), which Kubernetes refuses for a StatefulSet that exists." \
    "  now:    $(listed volume "$live")" "  wanted: $(listed volume "$wanted")" "${steps[@]}" \
    "Delete the StatefulSet alone, which leaves its pods running and keeps the jobs:" \
    "  kubectl --namespace strataboot delete statefulset coordinator --cascade=orphan" \
    "Then deploy again:" \
    "  make deploy OVERLAY=$overlay IMAGE=$image CERTS=$certs"
}

# check_metrics GROUP PROVIDER only warns. It asks the API itself, which any user may, where
# reading its APIService needs a right over the whole cluster.
check_metrics() {
  local answer
  answer=$(kubectl get --raw "/apis/$1/v1beta1" 2>&1) && return
  case "$answer" in
    *NotFound* | *ServiceUnavailable*) echo "Warning: the autoscaler needs $2, and this cluster has none that answers ($1). The workers will stay at one, or at the number you set." ;;
    *) echo "Warning: could not tell whether this cluster has $2 ($answer). Without it the workers stay at one, or at the number you set." ;;
  esac
  echo "Ask the cluster's administrator to install or repair it (see docs/kubernetes.md), or scale by hand:"
  echo "  kubectl --namespace strataboot scale deployment/worker --replicas $(about 'worker maxReplicas' "$wanted")"
} >&2

if [ ! -d "$here/overlays/$overlay" ]; then
  echo "There is no overlay $overlay in $here/overlays." >&2
  exit 2
fi
wanted=$(facts_of "$overlay")
live=
for object in statefulset/coordinator deployment/worker horizontalpodautoscaler/worker; do
  live+=$(kube get "$object" --ignore-not-found -o "$facts")$'\n'
done
check_omitted_overlay
check_volumes

missing=()
for role in coordinator worker; do
  authority=$(kube get secret "$role-tls" --ignore-not-found -o 'jsonpath={.data.ca\.crt}')
  if [ -z "$authority" ]; then
    missing+=("$role")
  elif [ ! -f "$certs/ca.crt" ] || [ "$authority" != "$(base64 <"$certs/ca.crt" | tr -d '\n')" ]; then
    stop "The Secret $role-tls is not from the authority in $certs. Set CERTS to the folder of the first deployment."
  fi
done

for metric in $(about metric "$wanted" | sort -u); do
  case "$metric" in
    *Resource) check_metrics metrics.k8s.io "Metrics Server" ;;
    External) check_metrics external.metrics.k8s.io "an adapter for external metrics" ;;
  esac
done

kubectl apply -f "$here/base/namespace.yaml"
"${COORDINATOR:-bin/coordinator}" certs --out "$certs"
for role in ${missing[@]+"${missing[@]}"}; do
  kube create secret generic "$role-tls" --type kubernetes.io/tls --from-file "$certs/$role"
done

manifests "$overlay" | kube apply -f -
kube annotate deployment/worker --overwrite "strataboot/overlay=$overlay"
kube rollout status statefulset/coordinator --timeout 10m
kube rollout status deployment/worker --timeout 10m
cat <<EOF
To submit from here:
  kubectl --namespace strataboot port-forward service/coordinator 7400 &
  coordinator submit --addr 127.0.0.1:7400 --tls-dir $certs/client ...
EOF
