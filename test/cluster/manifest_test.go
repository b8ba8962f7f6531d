//go:build cluster

package cluster

import (
	"encoding/base64"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// object is as much of any Kubernetes object as these tests read.
type object struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Spec     struct {
		Replicas        int
		MinReplicas     int    `yaml:"minReplicas"`
		MinReadySeconds int    `yaml:"minReadySeconds"`
		ServiceName     string `yaml:"serviceName"`
		ClusterIP       string `yaml:"clusterIP"`
		SecretName      string `yaml:"secretName"`
		Type            string
		Selector        yaml.Node
		PodSelector     yaml.Node             `yaml:"podSelector"`
		ScaleTargetRef  struct{ Name string } `yaml:"scaleTargetRef"`
		CA              struct {
			SecretName string `yaml:"secretName"`
		}
		URIs     []string
		DNSNames []string `yaml:"dnsNames"`
		Subject  struct{ Organizations []string }
		Template podTemplate
		Ports    []struct {
			Name       string
			Port       int
			TargetPort string `yaml:"targetPort"`
		}
		Ingress []policyRule
		TLS     []struct {
			SecretName string `yaml:"secretName"`
		}
		Rules []struct {
			Host string
			HTTP struct {
				Paths []struct {
					Backend struct {
						Service struct {
							Name string
							Port struct{ Name string }
						}
					}
				}
			}
		}
	}
}

type policyRule struct {
	Ports []struct{ Port string }
	From  []struct {
		PodSelector yaml.Node `yaml:"podSelector"`
	}
}

type podTemplate struct {
	Metadata struct{ Labels map[string]string }
	Spec     struct {
		ServiceAccountName string `yaml:"serviceAccountName"`
		GracePeriod        int    `yaml:"terminationGracePeriodSeconds"`
		SecurityContext    struct {
			RunAsUser  int `yaml:"runAsUser"`
			RunAsGroup int `yaml:"runAsGroup"`
		} `yaml:"securityContext"`
		Spread     []struct{} `yaml:"topologySpreadConstraints"`
		Containers []container
		Volumes    []struct {
			Name      string
			ConfigMap struct{ Name string } `yaml:"configMap"`
			Secret    struct {
				SecretName string `yaml:"secretName"`
			}
		}
	}
}

type container struct {
	Image string
	Args  []string
	Env   []struct{ Name, Value string }
	Ports []struct {
		Name          string
		ContainerPort int `yaml:"containerPort"`
	}
	Readiness    probe `yaml:"readinessProbe"`
	Liveness     probe `yaml:"livenessProbe"`
	Resources    struct{ Requests, Limits map[string]string }
	VolumeMounts []struct {
		Name      string
		MountPath string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

type probe struct {
	HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
}

func (o *object) container() container { return o.Spec.Template.Spec.Containers[0] }

// port returns the number of a workload's named port, or 0.
func (o *object) port(name string) int {
	for _, port := range o.container().Ports {
		if port.Name == name {
			return port.ContainerPort
		}
	}
	return 0
}

// selects reports whether a label selector, in either of its two forms, matches a workload's pods.
func selects(node yaml.Node, workload *object) bool {
	var selector struct {
		MatchLabels      map[string]string `yaml:"matchLabels"`
		MatchExpressions []struct {
			Key    string
			Values []string
		} `yaml:"matchExpressions"`
	}
	if must(0, node.Decode(&selector)); selector.MatchLabels == nil {
		must(0, node.Decode(&selector.MatchLabels))
	}
	labels := workload.Spec.Template.Metadata.Labels
	for key, value := range selector.MatchLabels {
		if labels[key] != value {
			return false
		}
	}
	for _, in := range selector.MatchExpressions {
		if !slices.Contains(in.Values, labels[in.Key]) {
			return false
		}
	}
	return len(selector.MatchLabels) > 0
}

type manifest []*object

func parse(t *testing.T, text string) manifest {
	t.Helper()
	var objects manifest
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		o := &object{}
		if err := decoder.Decode(o); errors.Is(err, io.EOF) {
			return objects
		} else if err != nil {
			t.Fatal(err)
		}
		if o.Kind == "Secret" {
			for key, value := range o.Data {
				o.Data[key] = string(must(base64.StdEncoding.DecodeString(value)))
			}
		}
		objects = append(objects, o)
	}
}

func (m manifest) all(kinds ...string) manifest {
	return slices.DeleteFunc(slices.Clone(m), func(o *object) bool { return !slices.Contains(kinds, o.Kind) })
}

func (m manifest) workloads() manifest { return m.all("Deployment", "StatefulSet") }

func (m manifest) named(name string) *object {
	if i := slices.IndexFunc(m, func(o *object) bool { return o.Metadata.Name == name }); i >= 0 {
		return m[i]
	}
	return nil
}

// replicas returns how many pods a workload has when it is idle.
func (m manifest) replicas(workload *object) int {
	if autoscaler := m.all("HorizontalPodAutoscaler").named(workload.Metadata.Name); autoscaler != nil {
		return autoscaler.Spec.MinReplicas
	}
	return workload.Spec.Replicas
}

// dnsNames returns the names under which headless Services list a workload's pod.
func (m manifest) dnsNames(workload *object, pod string) []string {
	var names []string
	for _, service := range m.all("Service") {
		if service.Spec.ClusterIP == "None" && selects(service.Spec.Selector, workload) {
			domain := service.Metadata.Name + "." + namespace + ".svc"
			names = append(names, domain)
			if workload.Spec.ServiceName == service.Metadata.Name {
				names = append(names, pod+"."+domain)
			}
		}
	}
	return names
}

// mount writes a workload's ConfigMaps and Secrets under root, each at its mount path, and returns
// those paths. Edit may change the ConfigMaps' text.
func (m manifest) mount(t *testing.T, workload *object, root string, edit func(string) string) (paths []string) {
	t.Helper()
	for _, mount := range workload.container().VolumeMounts {
		for _, volume := range workload.Spec.Template.Spec.Volumes {
			kind, name := "ConfigMap", volume.ConfigMap.Name
			if name == "" {
				kind, name = "Secret", volume.Secret.SecretName
			}
			if volume.Name != mount.Name || name == "" {
				continue
			}
			source := m.all(kind).named(name)
			if source == nil {
				t.Fatalf("%s mounts the %s %s, which does not exist", workload.Metadata.Name, kind, name)
			}
			must(0, os.MkdirAll(filepath.Join(root, mount.MountPath), 0o755))
			for key, text := range source.Data {
				if kind == "ConfigMap" {
					text = edit(text)
				}
				must(0, os.WriteFile(filepath.Join(root, mount.MountPath, key), []byte(text), 0o644))
			}
			paths = append(paths, mount.MountPath)
		}
	}
	return paths
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
