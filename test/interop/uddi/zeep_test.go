//go:build interop

// Package uddi_test drives the registry with zeep, and validates its replies with xmllint.
package uddi_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/services/registry"
	"ecl.example/ecl/test/testkit"
)

func TestZeepPublishesFindsAndDeletes(t *testing.T) {
	federation, users := pkitest.New(t), filepath.Join(t.TempDir(), "users.yaml")
	roster := &directory.Roster{Iterations: directory.MinIterations}
	if err := errors.Join(roster.Add("ann", "pässword", directory.Entry{}), roster.Add("ben", "pässword", directory.Entry{}), roster.Write(users)); err != nil {
		t.Fatal(err)
	}
	cfg := registry.Config{
		Config:    daemontest.New(t, federation).Config(mtls.Registry),
		Trust:     trusttest.Config(t, federation),
		Directory: directory.Config{File: config.Path(users)},
		Accounts:  []registry.Account{{User: "ann", Members: []string{federation.North.ID}}, {User: "ben"}},
	}
	running := daemontest.Start(t, &cfg.Config, func(ctx context.Context) error { return registry.Run(ctx, cfg) })

	// The endpoint is plain HTTP, which this registry may not call, so it is never dialled.
	id, endpoint, replies := pki.ProviderID(federation.North.ID, "atlas"), "http://atlas.north.example/ecl", t.TempDir()
	certificate, key := pkitest.WriteIdentity(t, federation.North.PNC("atlas", endpoint))
	testkit.Output(t, "/usr/bin/python3", "testdata/publisher.py",
		testkit.Data(t, "schemas", "uddi", "uddi_api_v3_binding.wsdl"), running.URL, id, endpoint, certificate, key, replies)

	found, err := (&uddi.Client{SOAP: &soap.Client{HTTP: http.DefaultClient}, URL: running.URL}).Find(t.Context(), "cartes")
	if err != nil || len(found) != 1 || found[0].GetDescription().GetEndpoint() != endpoint {
		t.Errorf("what zeep published reads as %v, %v", found, err)
	}

	files, _ := filepath.Glob(filepath.Join(replies, "*.xml"))
	if len(files) < 25 {
		t.Fatalf("only %d replies were saved", len(files))
	}
	schema := filepath.Join(t.TempDir(), "all.xsd")
	if err := os.WriteFile(schema, fmt.Appendf(nil, `<schema xmlns="http://www.w3.org/2001/XMLSchema">
		<import namespace="http://schemas.xmlsoap.org/soap/envelope/" schemaLocation="%s"/>
		<import namespace="urn:uddi-org:api_v3" schemaLocation="%s"/></schema>`,
		testkit.Data(t, "schemas", "soap-wss", "soap-1.1.xsd"), testkit.Data(t, "schemas", "uddi", "uddi_v3.xsd")), 0o600); err != nil {
		t.Fatal(err)
	}
	testkit.Output(t, "xmllint", append([]string{"--noout", "--nonet", "--schema", schema}, files...)...)

	// A SOAP Body is validated laxly, so show that the UDDI schema had its say.
	spoilt := filepath.Join(replies, "spoilt")
	if err := os.WriteFile(spoilt, soap.V11.Envelope(nil, uddi.Marshal("serviceList", uddi.Session{})), 0o600); err != nil {
		t.Fatal(err)
	}
	if exec.CommandContext(t.Context(), "xmllint", "--noout", "--nonet", "--schema", schema, spoilt).Run() == nil {
		t.Error("xmllint accepts a reply that breaks the UDDI schema")
	}
}
