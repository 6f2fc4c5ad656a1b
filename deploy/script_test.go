package deploy

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
)

// deployer has a copy of k8s/, to which a test may add overlays, and a cluster to deploy it to.
type deployer struct {
	fakeCluster
	t   *testing.T
	bin string
}

// run deploys an overlay, or with "" omits it.
func (s deployer) run(overlay string) (string, error) {
	cmd := exec.Command(s.path("k8s/deploy.sh"))
	cmd.Env = append(os.Environ(), "PATH="+s.bin+":"+os.Getenv("PATH"), "KUBECONFIG="+os.DevNull, "STATE="+s.path(""), "OVERLAY="+overlay,
		"COORDINATOR="+filepath.Join(s.bin, "coordinator"), "CERTS="+s.path("certs"), "IMAGE=example.org/strataboot:1")
	said, err := cmd.CombinedOutput()
	return string(said), err
}

func (s deployer) mentions(said string, words []string) {
	s.t.Helper()
	for _, word := range words {
		expect(s.t, strings.Contains(said, word), "the script does not say %q:\n%s", word, said)
	}
}

func (s deployer) deploys(overlay string, words ...string) (said string) {
	s.t.Helper()
	said, err := s.run(overlay)
	if err != nil {
		s.t.Fatalf("deploying %q: %v\n%s", overlay, err, said)
	}
	s.mentions(said, words)
	return said
}

// stops checks that a deployment fails, having changed neither the cluster nor the certificates.
func (s deployer) stops(overlay string, words ...string) (said string) {
	s.t.Helper()
	state := func() string { return fmt.Sprint(s.read("changes"), must(filepath.Glob(s.path("cert*")))) }
	before := state()
	said, err := s.run(overlay)
	expect(s.t, err != nil && state() == before, "deploying %q gave %v, and went from\n%s\nto\n%s", overlay, err, before, state())
	s.mentions(said, words)
	return said
}

// inherit applies an overlay directly, so that nothing marks it.
func (s deployer) inherit(overlay string) {
	must(0, s.apply(kustomize(s.path("k8s/overlays/"+overlay))))
}

// overlay adds one that sets a single field of the small one.
func (s deployer) overlay(name, kind, path, value string) {
	const text = "resources: [../small]\npatches:\n- target: {kind: %s}\n  patch: '- {op: add, path: %s, value: %s}'\n"
	s.write("k8s/overlays/"+name+"/kustomization.yaml", fmt.Sprintf(text, kind, path, value))
}

func (s deployer) withBacklog() {
	s.write("k8s/overlays/backlog/kustomization.yaml", "resources: [../small]\ncomponents: [../../components/backlog]\n")
}

func (s deployer) workerCores() string {
	c := fromYAML[appsv1.Deployment](s.read("deployment/worker")).Spec.Template.Spec.Containers[0]
	return c.Resources.Limits.Cpu().String()
}

const (
	claimPath     = "/spec/volumeClaimTemplates/0"
	storagePath   = claimPath + "/spec/resources/requests/storage"
	resourcesPath = "/spec/template/spec/containers/0/resources"
	orphan        = "delete statefulset coordinator --cascade=orphan"
)

func TestDeployScript(t *testing.T) {
	bin := t.TempDir()
	must(0, os.Symlink(must(os.Executable()), filepath.Join(bin, "kubectl")))
	must(exec.Command("go", "build", "-C", "..", "-o", bin, "./cmd/coordinator").Output())
	for name, check := range map[string]func(deployer){
		"secrets":         checkSecretsAreCreatedOnce,
		"growing volumes": checkGrowingVolumes,
		"other volumes":   checkOtherVolumeChanges,
		"quantities":      checkEqualQuantities,
		"omitted overlay": checkOmittedOverlay,
		"unmarked":        checkUnmarkedDeployments,
		"unreadable":      checkUnreadableObjects,
		"metrics":         checkMetricsWarnings,
	} {
		t.Run(name, func(t *testing.T) {
			s := deployer{fakeCluster(t.TempDir()), t, bin}
			must(0, os.CopyFS(s.path("k8s"), os.DirFS("k8s")))
			// Only now, for a process that another test forks during the copy would keep the script open, and so unable to run.
			t.Parallel()
			check(s)
		})
	}
}

func checkSecretsAreCreatedOnce(s deployer) {
	s.deploys("")
	s.deploys("")
	m := render(s.t, "k8s/overlays/small")
	for _, secret := range []string{m.coordinators.Spec.Template.Spec.Volumes[0].Secret.SecretName, m.workers.Spec.Template.Spec.Volumes[0].Secret.SecretName} {
		expect(s.t, strings.Count(s.read("changes"), "create secret generic "+secret+" ") == 1, "kubectl was given:\n%s", s.read("changes"))
	}
	for _, object := range []string{"statefulset/coordinator", "deployment/worker"} {
		expect(s.t, strings.Contains(s.read(object), "image: example.org/strataboot:1"), "%s is\n%s", object, s.read(object))
	}
	must(0, os.RemoveAll(s.path("certs")))
	s.stops("", "is not from the authority")
	must(exec.Command(filepath.Join(s.bin, "coordinator"), "certs", "--out", s.path("certs")).Output())
	s.stops("", "is not from the authority")
}

func checkGrowingVolumes(s deployer) {
	s.inherit("small")
	s.stops("large", "volumeClaimTemplates", "data 10Gi", "patch pvc data-coordinator-0", "patch pvc data-coordinator-2", `"storage":"100Gi"`, orphan, "make deploy OVERLAY=large")
	must(0, os.Remove(s.path("statefulset/coordinator")))
	s.deploys("large")
	expect(s.t, s.workerCores() == "8", "a worker has %s cores", s.workerCores())
}

func checkOtherVolumeChanges(s deployer) {
	s.inherit("small")
	for path, value := range map[string]string{storagePath: "10G", claimPath + "/spec/storageClassName": "fast", claimPath + "/spec/accessModes/0": "ReadWriteMany"} {
		s.overlay("other", "StatefulSet", path, value)
		said := s.stops("other", value, "will stay as they are", orphan)
		expect(s.t, !strings.Contains(said, "patch pvc"), "no volume is to grow, but the script says\n%s", said)
	}
}

func checkEqualQuantities(s deployer) {
	s.overlay("respelled", "Deployment", resourcesPath, "{requests: {cpu: 7500m, memory: 1.5Gi}, limits: {cpu: 7.5, memory: 2e9}}")
	s.inherit("respelled")
	s.stops("", "OVERLAY=respelled")
	for _, size := range []string{"10240Mi", "10737418240", "10.73741824G"} {
		s.overlay("same", "StatefulSet", storagePath, size)
		s.deploys("same")
	}
}

func checkOmittedOverlay(s deployer) {
	s.deploys("large")
	s.stops("", "OVERLAY=large")
	s.deploys("large")
	s.stops("small", orphan)
	must(0, os.Remove(s.path("statefulset/coordinator")))
	s.deploys("small")
	expect(s.t, s.workerCores() == "2", "a worker has %s cores", s.workerCores())

	// Only the mark tells this overlay from the small one.
	s.overlay("pinned", "Deployment", "/spec/template/spec/nodeSelector", "{pool: trials}")
	s.deploys("pinned")
	s.stops("", "OVERLAY=pinned")
}

func checkUnmarkedDeployments(s deployer) {
	s.inherit("large")
	s.stops("", "OVERLAY=large", "limits.cpu 8")
	must(0, os.Remove(s.path("statefulset/coordinator")))
	s.withBacklog()
	s.inherit("backlog")
	s.stops("", "OVERLAY=backlog")

	// These sizes are those of no overlay. Only the last is within the small one's.
	byHand := func(kind, path, value string) {
		s.overlay("gone", kind, path, value)
		s.inherit("gone")
		must(0, os.RemoveAll(s.path("k8s/overlays/gone")))
	}
	byHand("HorizontalPodAutoscaler", "/spec/maxReplicas", "10")
	s.stops("", "shrink the workers", "maxReplicas 10")
	byHand("Deployment", resourcesPath+"/limits/memory", "1Ti")
	s.stops("", "shrink the workers", "limits.memory 1Ti")
	byHand("Deployment", resourcesPath+"/limits/memory", "2100M")
	s.deploys("")
}

// An object that cannot be read must not pass for one that is absent.
func checkUnreadableObjects(s deployer) {
	s.inherit("small")
	s.write("errors/statefulset/coordinator", "Timeout")
	s.stops("large", "Timeout")
}

func checkMetricsWarnings(s deployer) {
	const resource, external = "errors/apis/metrics.k8s.io/v1beta1", "errors/apis/external.metrics.k8s.io/v1beta1"
	quiet := func(overlay string) {
		said := s.deploys(overlay)
		expect(s.t, !strings.Contains(said, "Warning"), "the metrics of %s are there, but the script says\n%s", overlay, said)
	}
	s.withBacklog()
	for answer, words := range map[string]string{"NotFound": "needs Metrics Server", "ServiceUnavailable": "needs Metrics Server", "Forbidden": "could not tell"} {
		s.write(resource, answer)
		s.deploys("small", words, "stay at one", "scale deployment/worker --replicas 4")
	}
	quiet("backlog")
	s.write(resource, "")
	s.write(external, "NotFound")
	s.deploys("backlog", "needs an adapter for external metrics", "stay at one")
	quiet("small")
}
