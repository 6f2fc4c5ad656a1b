package deploy

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type manifests struct {
	namespace    *corev1.Namespace
	coordinators *appsv1.StatefulSet
	workers      *appsv1.Deployment
	budget       *policyv1.PodDisruptionBudget
	autoscaler   *autoscalingv2.HorizontalPodAutoscaler
	services     map[string]*corev1.Service
	policies     []*networkingv1.NetworkPolicy
}

// render builds a kustomization, and refuses unknown kinds and fields.
func render(t *testing.T, dir string) *manifests {
	t.Helper()
	scheme := runtime.NewScheme()
	builder := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, policyv1.AddToScheme, autoscalingv2.AddToScheme, networkingv1.AddToScheme)
	must(0, builder.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	m := &manifests{services: map[string]*corev1.Service{}}
	for _, resource := range must(krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)).Resources() {
		object, _, err := decoder.Decode(must(resource.AsYAML()), nil, nil)
		if err != nil || (resource.GetKind() != "Namespace" && resource.GetNamespace() != "strataboot") {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		switch o := object.(type) {
		case *corev1.Namespace:
			m.namespace = o
		case *appsv1.StatefulSet:
			m.coordinators = o
		case *appsv1.Deployment:
			m.workers = o
		case *policyv1.PodDisruptionBudget:
			m.budget = o
		case *autoscalingv2.HorizontalPodAutoscaler:
			m.autoscaler = o
		case *corev1.Service:
			m.services[o.Name] = o
		case *networkingv1.NetworkPolicy:
			m.policies = append(m.policies, o)
		default:
			t.Fatalf("%s is not checked", resource.CurId())
		}
	}
	return m
}

// withBacklog returns an overlay that adds the backlog component to the large one.
func withBacklog(t *testing.T) string {
	dir := t.TempDir()
	k8s := must(filepath.Rel(must(filepath.EvalSymlinks(dir)), must(filepath.Abs("k8s"))))
	must(0, os.WriteFile(filepath.Join(dir, "kustomization.yaml"), []byte("resources: ["+k8s+"/overlays/large]\ncomponents: ["+k8s+"/components/backlog]\n"), 0o600))
	return dir
}

// pod is a pod's container as the kubelet would start it.
type pod struct {
	command []string
	env     map[string]string
	spec    corev1.PodSpec
}

func newPod(template corev1.PodTemplateSpec, name string) pod {
	c := template.Spec.Containers[0]
	p := pod{env: map[string]string{}, spec: template.Spec}
	var references []string
	for _, v := range c.Env {
		p.env[v.Name] = v.Value
		if v.ValueFrom != nil && v.ValueFrom.FieldRef.FieldPath == "metadata.name" {
			p.env[v.Name] = name
		}
		references = append(references, "$("+v.Name+")", p.env[v.Name])
	}
	for _, word := range append(c.Command, c.Args...) {
		p.command = append(p.command, strings.NewReplacer(references...).Replace(word))
	}
	return p
}

func (p pod) flag(name string) string {
	for _, word := range p.command {
		if value, ok := strings.CutPrefix(word, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}
