//go:build compat

package compat

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

// The examples stand for users' programs. As built then, they must work with today's services; and
// their source, built against today's packages, with the released ones.
func TestProgramsWrittenAgainstARelease(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		t.Run("as released", func(t *testing.T) {
			checkExamples(t, testkit.Binary(t), r.Build(t, "./examples/repository"), r.Build(t, "./examples/search"))
		})
		t.Run("built again", func(t *testing.T) {
			rebuild := func(example string) string {
				// Go resolves the imports of a lone file in the module in which it runs.
				program := filepath.Join(t.TempDir(), example)
				testkit.Output(t, "go", "-C", testkit.Root(), "build", "-ldflags=-s -w", "-o", program, filepath.Join(r.Tree, "examples", example, "main.go"))
				return program
			}
			checkExamples(t, r.Binary(t), rebuild("repository"), rebuild("search"))
		})
	})
}

func checkExamples(t *testing.T, services, repository, search string) {
	d := operator.FoundWith(t, services, "--provider", "library")
	address := d.SpareAddress(0)
	d.Run("add", "repository", "library", "--dir", d.Dir)
	d.Write("repository.yaml", fmt.Sprintf(`{provider: library, grpc: {listen: %q},
  internal: {ca: keys/internal-ca.pem, certificate: internal/repository-library.pem, key: internal/repository-library.key}}`, address))
	testkit.Start(t, exec.Command(repository, d.Path("repository.yaml"))).AwaitListener(address)
	d.Set("provider-library", operator.Keys{"repository": operator.Keys{"grpc": address}})
	d.Write("policy-library.yaml", "version: 1\nrules: [{operations: [search, request], collections: [open]}]\n")
	d.Start(append(operator.Centre(), "provider-library")...)

	d.With(t, search).Await(`"Plate tectonics"`, d.Path("client.yaml"), "alice", "plate")
	testkit.Equal(t, "the titles", d.With(t, search).Run(d.Path("client.yaml"), "alice", "plate"), `"Plate tectonics"`+"\n")
	covers(t, "a record", d.Run(d.As("alice", "request", "2", "--provider", "library", "--json")...), `{"title": "Reading a seismogram"}`)
}
