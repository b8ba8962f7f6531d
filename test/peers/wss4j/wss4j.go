//go:build interop || bench

// Package wss4j runs the WS-Security peer in this folder, which README.md describes.
package wss4j

import (
	"bytes"
	"errors"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

// File returns the path of a file of the peer's.
func File(name string) string { return filepath.Join(testkit.Root(), "test", "peers", "wss4j", name) }

// Result is what a command printed. Findings holds its "name: value" lines, or why it refused.
type Result struct {
	Output, Findings string
	Refused          bool
}

// Run gives input to a command such as call, secure or open. Only a refusal is left to the test to judge.
func Run(tb testing.TB, input string, args ...string) Result {
	tb.Helper()
	var output, findings bytes.Buffer
	command := exec.CommandContext(tb.Context(), File("wss4j-peer"), args...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(input), &output, &findings
	err := command.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() != 1) {
		tb.Fatalf("wss4j-peer %v: %v\n%s", args, err, &findings)
	}
	return Result{Output: output.String(), Findings: findings.String(), Refused: err != nil}
}

// Serve runs a provider at a loopback address until the test ends.
func Serve(tb testing.TB, address string, args ...string) *testkit.Process {
	tb.Helper()
	_, port, _ := net.SplitHostPort(address)
	process := testkit.Start(tb, exec.Command(File("wss4j-peer"), append([]string{"serve", "--port", port}, args...)...))
	process.AwaitOutput(address)
	return process
}
