package deploy

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
	"sigs.k8s.io/yaml"
)

func expect(t *testing.T, holds bool, format string, args ...any) {
	t.Helper()
	if !holds {
		t.Errorf(format, args...)
	}
}

func selects(selector *metav1.LabelSelector, template corev1.PodTemplateSpec) bool {
	return must(metav1.LabelSelectorAsSelector(selector)).Matches(labels.Set(template.Labels))
}

// port returns a container port's number, by its name, or 0.
func port(template corev1.PodTemplateSpec, name string) int32 {
	for _, p := range template.Spec.Containers[0].Ports {
		if p.Name == name {
			return p.ContainerPort
		}
	}
	return 0
}

func (m *manifests) hostNames() (names []string) {
	for i := range *m.coordinators.Spec.Replicas {
		names = append(names, fmt.Sprintf("%s-%d.%s", m.coordinators.Name, i, m.coordinators.Spec.ServiceName))
	}
	return names
}

func TestOverlaysReferToWhatExists(t *testing.T) {
	for name, dir := range map[string]string{"small": "k8s/overlays/small", "large": "k8s/overlays/large", "backlog": withBacklog(t)} {
		t.Run(name, func(t *testing.T) {
			m := render(t, dir)
			expect(t, m.namespace.Labels["pod-security.kubernetes.io/enforce"] == "restricted", "the namespace is not restricted")
			checkSelectors(t, m)
			checkAddresses(t, m)
			checkPolicies(t, m)
			checkPod(t, "coordinator", m.coordinators.Spec.Template, m.coordinators.Spec.VolumeClaimTemplates)
			checkPod(t, "worker", m.workers.Spec.Template, nil)
			target := m.autoscaler.Spec.ScaleTargetRef
			expect(t, target.Kind == "Deployment" && target.Name == m.workers.Name && m.workers.Spec.Replicas == nil, "the autoscaler does not own the workers")
			external := m.autoscaler.Spec.Metrics[0].External
			if name == "backlog" {
				metrics := string(must(os.ReadFile("../internal/cluster/server/metrics.go")))
				expect(t, strings.Contains(metrics, `"`+strings.TrimPrefix(external.Metric.Name, "strataboot_")+`"`), "%s is not a metric", external.Metric.Name)
			}
		})
	}
}

func checkSelectors(t *testing.T, m *manifests) {
	coordinator, worker := m.coordinators.Spec.Template, m.workers.Spec.Template
	selectors := []*metav1.LabelSelector{m.coordinators.Spec.Selector, m.budget.Spec.Selector, coordinator.Spec.TopologySpreadConstraints[0].LabelSelector}
	if a := coordinator.Spec.Affinity; a != nil {
		selectors = append(selectors, a.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution[0].LabelSelector)
	}
	for _, s := range m.services {
		selectors = append(selectors, &metav1.LabelSelector{MatchLabels: s.Spec.Selector})
		for _, p := range s.Spec.Ports {
			expect(t, port(coordinator, p.TargetPort.StrVal) == p.Port, "service %s has the port %v", s.Name, p)
		}
	}
	for _, s := range selectors {
		expect(t, selects(s, coordinator) && !selects(s, worker), "%v does not select just the coordinators", s)
	}
	expect(t, selects(m.workers.Spec.Selector, worker) && !selects(m.workers.Spec.Selector, coordinator), "the workers' selector is wrong")
	expect(t, m.budget.Spec.MaxUnavailable.IntValue() <= int(*m.coordinators.Spec.Replicas-1)/2, "the budget lets the quorum go")
}

func checkAddresses(t *testing.T, m *manifests) {
	template, peers := m.coordinators.Spec.Template, m.services[m.coordinators.Spec.ServiceName]
	expect(t, peers.Spec.ClusterIP == corev1.ClusterIPNone && peers.Spec.PublishNotReadyAddresses &&
		m.coordinators.Spec.PodManagementPolicy == appsv1.ParallelPodManagement, "the quorum could not form")
	at := func(name string) (addresses []string) {
		for _, host := range m.hostNames() {
			addresses = append(addresses, fmt.Sprint(host, ":", port(template, name)))
		}
		return addresses
	}
	for i, host := range m.hostNames() {
		p := newPod(template, strings.Split(host, ".")[0])
		for flag, want := range map[string]string{
			"peers": strings.Join(at("raft"), ","), "raft-advertise": at("raft")[i], "advertise": at("grpc")[i],
			"listen": fmt.Sprint(":", port(template, "grpc")), "raft-listen": fmt.Sprint(":", port(template, "raft")),
		} {
			expect(t, p.flag(flag) == want, "--%s is %q, want %q", flag, p.flag(flag), want)
		}
	}
	expect(t, newPod(m.workers.Spec.Template, "w").flag("addr") == strings.Join(at("grpc"), ","), "the workers' addresses are wrong")
}

func checkPolicies(t *testing.T, m *manifests) {
	coordinator, worker := m.coordinators.Spec.Template, m.workers.Spec.Template
	passes := func(from, to corev1.PodTemplateSpec, name string) bool {
		in, out := false, false
		for _, p := range m.policies {
			for _, rule := range p.Spec.Ingress {
				for _, peer := range rule.From {
					for _, allowed := range rule.Ports {
						in = in || (selects(&p.Spec.PodSelector, to) && selects(peer.PodSelector, from) && allowed.Port.IntVal == port(to, name))
					}
				}
			}
			for _, rule := range p.Spec.Egress {
				for _, peer := range rule.To {
					for _, allowed := range rule.Ports {
						out = out || (selects(&p.Spec.PodSelector, from) && selects(peer.PodSelector, to) && allowed.Port.IntVal == port(to, name))
					}
				}
			}
		}
		return in && out
	}
	expect(t, passes(coordinator, coordinator, "raft") && passes(worker, coordinator, "grpc"), "the policies stop the cluster's own traffic")
	expect(t, !passes(worker, coordinator, "raft") && !passes(worker, worker, "http"), "the policies let workers go too far")
}

// admission is the verdict of the checks that the API server itself runs.
func admission(template corev1.PodTemplateSpec) policy.AggregateCheckResult {
	level := api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}
	return policy.AggregateCheckResults(must(policy.NewEvaluator(policy.DefaultChecks(), nil)).EvaluatePod(level, &template.ObjectMeta, &template.Spec))
}

func checkPod(t *testing.T, role string, template corev1.PodTemplateSpec, claims []corev1.PersistentVolumeClaim) {
	spec, c, p := template.Spec, template.Spec.Containers[0], newPod(template, "p")
	verdict := admission(template)
	expect(t, verdict.Allowed, "%s does not meet the restricted level: %s", role, verdict.ForbiddenDetail())
	template.Spec.HostPID = true
	expect(t, !admission(template).Allowed, "the checks pass any pod")
	expect(t, spec.TerminationGracePeriodSeconds != nil && len(c.Resources.Requests) == 2 && c.Resources.Limits.Memory().Cmp(*c.Resources.Requests.Memory()) >= 0 &&
		c.Resources.Limits.Cpu().Cmp(*c.Resources.Requests.Cpu()) >= 0, "%s lacks a grace period or sound resources", role)
	for probe, path := range map[*corev1.Probe]string{c.LivenessProbe: "/healthz", c.ReadinessProbe: "/readyz", c.StartupProbe: "/healthz"} {
		if probe != nil || probe != c.StartupProbe {
			expect(t, probe.HTTPGet.Path == path && p.flag("http-listen") == fmt.Sprint(":", port(template, probe.HTTPGet.Port.StrVal)), "%s probes %v", role, probe)
		}
	}
	expect(t, len(spec.Volumes) == 1 && spec.Volumes[0].Secret.SecretName == role+"-tls", "%s has more than its own key", role)
	want, got := map[string]string{spec.Volumes[0].Name: p.flag("tls-dir")}, map[string]string{}
	for _, claim := range claims {
		want[claim.Name] = p.flag("data-dir")
	}
	for _, mount := range c.VolumeMounts {
		got[mount.Name] = mount.MountPath
	}
	expect(t, maps.Equal(got, want), "%s mounts %v, want %v", role, got, want)
}

func TestComposeEqualsTheManifests(t *testing.T) {
	var compose struct {
		Services map[string]struct {
			Command, Volumes []string
			Environment      map[string]string
			Networks         struct{ Default struct{ Aliases []string } }
		}
	}
	must(0, yaml.Unmarshal(must(os.ReadFile("compose/compose.yaml")), &compose))
	m := render(t, "k8s/overlays/small")
	expect(t, len(compose.Services) == 1+len(m.hostNames()), "there are %d services", len(compose.Services))
	for _, host := range append(m.hostNames(), "worker") {
		name, _, isCoordinator := strings.Cut(host, ".")
		got, want, role := compose.Services[name], newPod(m.workers.Spec.Template, name), "worker"
		if isCoordinator {
			want, role = newPod(m.coordinators.Spec.Template, name), "coordinator"
			expect(t, slices.Contains(got.Networks.Default.Aliases, host), "%s lacks the name %s", name, host)
		}
		expect(t, slices.Equal(got.Command, want.command) && maps.Equal(got.Environment, want.env), "%s runs %v, want %v", name, got, want.command)
		expect(t, strings.HasSuffix(got.Volumes[len(got.Volumes)-1], "/"+role+":"+want.flag("tls-dir")+":ro"), "%s mounts %v", name, got.Volumes)
	}
}
