package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/testkit"
)

func TestBehindAProvider(t *testing.T) {
	write := func(text string) string {
		path := filepath.Join(t.TempDir(), "file.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	d, address := daemontest.New(t, pkitest.New(t)), testkit.FreeAddress(t)
	internal := d.Internal("repository/library")
	file := write(fmt.Sprintf("provider: library\ngrpc: {listen: %q}\ninternal: {ca: %q, certificate: %q, key: %q}\n",
		address, internal.CA, internal.Certificate, internal.Key))
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(t.Context(), file); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)

	cfg := provider.Config{
		Config: d.Config("provider/library"), Name: "library", Member: "north.example", Profile: "anonymous",
		Policy:     config.Path(write("rules: [{operations: [search, request, gather], collections: [open]}]")),
		Repository: provider.Repository{GRPC: address},
	}
	url := daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return provider.Run(ctx, cfg) }).URL

	for _, tt := range []struct{ body, want string }{
		{`<Search xmlns="urn:ecl:protocol:1"><Query>plate tectonics</Query></Search>`, `total="1"`},
		{`<Search xmlns="urn:ecl:protocol:1"><Query>seismogram</Query></Search>`, "Reading a seismogram"},
		{`<Request xmlns="urn:ecl:protocol:1" id="1"/>`, "https://library.north.example/1"},
		{`<Request xmlns="urn:ecl:protocol:1" id="3"/>`, `code="NotFound"`},
		{`<Gather xmlns="urn:ecl:protocol:1"/>`, `code="Unsupported"`},
	} {
		testkit.Eventually(t, tt.body, func() error {
			envelope := `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>` + tt.body + `</Body></Envelope>`
			response, err := http.Post(url, "text/xml", strings.NewReader(envelope))
			if err != nil {
				return err
			}
			defer response.Body.Close()
			if reply, err := io.ReadAll(response.Body); err != nil || !strings.Contains(string(reply), tt.want) {
				return fmt.Errorf("want %s in %s (%w)", tt.want, reply, err)
			}
			return nil
		})
	}
}
