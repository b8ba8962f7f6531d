//go:build interop

// Package federation_test follows docs/federation.md, with every service a process of its own.
package federation_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

const password = "example-password"

// The guide's three parties use ports from firstPort on.
const firstPort = 7400

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// shell runs commands in one folder, with ecl on its path and the guide's ports moved to free ones.
type shell struct {
	t        *testing.T
	dir      string
	env      []string
	base     int
	services map[string]*testkit.Process // by configuration file
}

func newShell(t *testing.T, binary string) *shell {
	bin := t.TempDir()
	ok(t, os.Symlink(binary, filepath.Join(bin, "ecl")))
	return &shell{t: t, dir: t.TempDir(), base: testkit.FreePorts(t), services: map[string]*testkit.Process{}, env: append(os.Environ(),
		"PATH="+bin+":"+os.Getenv("PATH"), "XDG_CONFIG_HOME="+t.TempDir(), "ECL_PASSWORD="+password, "NO_PROXY=127.0.0.1",
		"ECL_WAIT=30s", // a busy machine must not fail a search
		// Minutes become seconds.
		"ECL_TRUST_REFRESH=1s", "ECL_PNC_REFRESH=1s", "ECL_LAAC_REFRESH=1s", "ECL_PNC_OVERLAP=2s", "ECL_LAAC_OVERLAP=2s",
	)}
}

var addressPattern = regexp.MustCompile(`127\.0\.0\.1:7[456]\d\d`)

func (s *shell) moved(text string) string {
	return addressPattern.ReplaceAllStringFunc(text, func(address string) string {
		port, _ := strconv.Atoi(strings.TrimPrefix(address, "127.0.0.1:"))
		return fmt.Sprintf("127.0.0.1:%d", port-firstPort+s.base)
	})
}

func (s *shell) path(name string) string { return filepath.Join(s.dir, name) }

func (s *shell) command(script string) *exec.Cmd {
	command := exec.Command("bash", "-e", "-c", s.moved(script))
	command.Dir, command.Env = s.dir, s.env
	return command
}

// try returns what a script prints. Its error has all that was printed.
func (s *shell) try(script string) (string, error) {
	var stdout, stderr bytes.Buffer
	command := s.command(script)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", script, err, &stdout, &stderr)
	}
	return stdout.String(), nil
}

// run runs a script, or starts the services of one whose lines end in "&" and waits for them.
func (s *shell) run(script string) string {
	s.t.Helper()
	if !strings.HasSuffix(strings.TrimSpace(script), "&") {
		output, err := s.try(script)
		ok(s.t, err)
		return output
	}
	var started []*testkit.Process
	for line := range strings.Lines(script) {
		words := strings.Fields(strings.TrimSuffix(strings.TrimSpace(line), "&"))
		process := testkit.Start(s.t, s.command("exec "+strings.Join(words, " ")))
		s.services[words[len(words)-1]], started = process, append(started, process)
	}
	for _, process := range started {
		process.AwaitOutput("msg=ready")
	}
	return ""
}

// eventually waits until a script succeeds and prints the text.
func (s *shell) eventually(script, text string) {
	s.t.Helper()
	testkit.Eventually(s.t, script, func() error {
		output, err := s.try(script)
		if err == nil && !strings.Contains(output, text) {
			return fmt.Errorf("want %q in:\n%s", text, output)
		}
		return err
	})
}

// guide is the commands of the operator's guide, in blocks under their headings.
type guide struct {
	t      *testing.T
	blocks map[string][]string
}

var blockPattern = regexp.MustCompile("(?s)```sh\n(.*?)```")

func readGuide(t *testing.T) *guide {
	text, err := os.ReadFile(filepath.Join(testkit.Root(), "docs", "federation.md"))
	ok(t, err)
	g := &guide{t: t, blocks: map[string][]string{}}
	for section := range strings.SplitSeq(string(text), "\n## ") {
		heading, body, _ := strings.Cut(section, "\n")
		for _, match := range blockPattern.FindAllStringSubmatch(body, -1) {
			g.blocks[heading] = append(g.blocks[heading], match[1])
		}
	}
	return g
}

// next takes the next block from under a heading.
func (g *guide) next(heading string) string {
	g.t.Helper()
	blocks := g.blocks[heading]
	if len(blocks) == 0 {
		g.t.Fatalf("the guide has no more commands under %q", heading)
	}
	g.blocks[heading] = blocks[1:]
	return blocks[0]
}

func (g *guide) finish() {
	for heading, blocks := range g.blocks {
		if len(blocks) > 0 {
			g.t.Errorf("commands under %q were not run", heading)
		}
	}
}
