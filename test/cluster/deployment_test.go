//go:build cluster

package cluster

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

const (
	release   = "ecl"
	namespace = "ecl"
	password  = "correct horse battery"
)

var chart = filepath.Join(testkit.Root(), "deploy", "k8s", "ecl")

// deployment is a file of values, and the folder that the commands in its heading make.
type deployment struct {
	values string
	dir    string
}

// shell runs commands as an operator types them, in a folder, and returns their standard output.
func shell(t *testing.T, dir, commands string) string {
	t.Helper()
	var stderr strings.Builder
	command := exec.Command("sh", "-ec", commands)
	command.Dir, command.Stderr = dir, &stderr
	command.Env = append(os.Environ(), "ECL_PASSWORD="+password, "PATH="+filepath.Dir(testkit.Binary(t))+":"+os.Getenv("PATH"))
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", commands, err, stderr.String())
	}
	return string(stdout)
}

// prepare runs the commands in the heading of a file of values. Replacements are pairs of old and
// new text for the whole file. A member joins a federation that is founded for it.
func prepare(t *testing.T, values string, replacements ...string) deployment {
	t.Helper()
	parent, text := t.TempDir(), strings.NewReplacer(replacements...).Replace(string(must(os.ReadFile(values))))
	d := deployment{values: filepath.Join(parent, "values.yaml")}
	must(0, os.WriteFile(d.values, []byte(text), 0o600))
	for _, command := range regexp.MustCompile(`(?m)^#   (ecl .*)$`).FindAllStringSubmatch(text, -1) {
		output := shell(t, parent, command[1])
		words := strings.Fields(command[1])
		if words[1] != "init" {
			continue
		}
		d.dir = filepath.Join(parent, words[2])
		if !strings.Contains(command[1], "--federation") {
			shell(t, parent, `root=$(ecl init operator --federation Operator --url 'https://{service}.north.example')
				ecl members grant `+d.dir+`/request.yaml --dir operator --root-key operator/root.key --fingerprint `+strings.TrimSpace(output)+` >grant.yaml
				ecl join grant.yaml --dir `+d.dir+` --fingerprint "$root"`)
		}
	}
	return d
}

func (d deployment) secrets(t *testing.T, flags string) string {
	t.Helper()
	return shell(t, d.dir, "ecl secrets --release "+release+" "+flags)
}

func (d deployment) render(t *testing.T, flags ...string) manifest {
	t.Helper()
	return parse(t, testkit.Output(t, "helm", append([]string{"template", release, chart, "-n", namespace, "-f", d.values}, flags...)...))
}

func examples() []string {
	return must(filepath.Glob(filepath.Join(chart, "..", "examples", "*.yaml")))
}
