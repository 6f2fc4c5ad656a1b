package deploy

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"text/template"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
	"sigs.k8s.io/yaml"
)

// TestMain stands in for kubectl when it is run by that name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) != "kubectl" {
		os.Exit(m.Run())
	}
	args := os.Args[1:]
	if args[0] == "--namespace" {
		args = args[2:]
	}
	if err := fakeCluster(os.Getenv("STATE")).kubectl(args); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// fakeCluster is a folder with a file for each object, such as deployment/worker. The file "changes"
// logs every call that is not a read, and one in errors/ makes the reads of an object or API fail.
type fakeCluster string

func (c fakeCluster) path(name string) string { return filepath.Join(string(c), name) }

func (c fakeCluster) read(name string) string {
	text, _ := os.ReadFile(c.path(name)) // what is absent is empty
	return string(text)
}

func (c fakeCluster) write(name, text string) {
	must(0, os.MkdirAll(filepath.Dir(c.path(name)), 0o700))
	must(0, os.WriteFile(c.path(name), []byte(text), 0o600))
}

func kustomize(dir string) string {
	return string(must(must(krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)).AsYaml()))
}

func fromYAML[T any](document string) (object T) {
	must(0, yaml.Unmarshal([]byte(document), &object))
	return object
}

func printObjects(format, documents string) error {
	printer := must(template.New("").Parse(strings.TrimPrefix(format, "go-template=")))
	for document := range strings.SplitSeq(documents, "\n---\n") {
		if err := printer.Execute(os.Stdout, fromYAML[map[string]any](document)); err != nil {
			return err
		}
	}
	return nil
}

func (c fakeCluster) kubectl(args []string) error {
	last := args[len(args)-1]
	switch {
	case args[0] == "kustomize":
		fmt.Print(kustomize(last))
		return nil
	case args[0] == "get":
		return c.get(args[1:], last)
	case slices.Contains(args, "--dry-run=client"):
		return printObjects(last, string(must(io.ReadAll(os.Stdin))))
	case args[0] == "rollout":
		return nil
	}
	c.write("changes", c.read("changes")+strings.Join(args, " ")+"\n")
	switch {
	case args[0] == "create":
		c.write("secret/"+args[3], base64.StdEncoding.EncodeToString(must(os.ReadFile(filepath.Join(last, "ca.crt")))))
	case args[0] == "annotate":
		workers := fromYAML[appsv1.Deployment](c.read(args[1]))
		key, value, _ := strings.Cut(last, "=")
		workers.Annotations = map[string]string{key: value}
		c.write(args[1], string(must(yaml.Marshal(workers))))
	case args[0] != "apply":
		return fmt.Errorf("the stand-in does not know %q", args)
	case last == "-":
		return c.apply(string(must(io.ReadAll(os.Stdin))))
	default:
		return c.apply(string(must(os.ReadFile(last))))
	}
	return nil
}

func (c fakeCluster) get(args []string, format string) error {
	name := args[0]
	if name == "--raw" {
		name = args[1]
	}
	switch refusal := c.read("errors/" + name); {
	case refusal != "":
		return errors.New("Error from server (" + refusal + ")")
	case name == "secret":
		fmt.Print(c.read("secret/" + args[1]))
	case c.read(name) != "":
		return printObjects(format, c.read(name))
	}
	return nil
}

// apply stores objects as the API server does: with their quantities in canonical form, with the
// default mode for volumes, and refusing to change a StatefulSet's claims.
func (c fakeCluster) apply(documents string) (err error) {
	for document := range strings.SplitSeq(documents, "\n---\n") {
		head := fromYAML[corev1.ConfigMap](document)
		name := strings.ToLower(head.Kind) + "/" + head.Name
		switch head.Kind {
		case "Deployment":
			document = string(must(yaml.Marshal(fromYAML[appsv1.Deployment](document))))
		case "StatefulSet":
			set := fromYAML[appsv1.StatefulSet](document)
			for i := range set.Spec.VolumeClaimTemplates {
				set.Spec.VolumeClaimTemplates[i].Spec.VolumeMode = new(corev1.PersistentVolumeFilesystem)
			}
			old := fromYAML[appsv1.StatefulSet](c.read(name)).Spec.VolumeClaimTemplates
			if old != nil && !equality.Semantic.DeepEqual(old, set.Spec.VolumeClaimTemplates) {
				err = errors.New("updates to statefulset spec are forbidden")
				continue
			}
			document = string(must(yaml.Marshal(set)))
		}
		c.write(name, document)
	}
	return err
}
