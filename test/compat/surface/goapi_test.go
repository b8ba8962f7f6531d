//go:build compat

package surface

import (
	"strings"
	"testing"
)

func TestGoAPI(t *testing.T) { sinceEachRelease(t, compareGoAPI) }

func TestGoAPIEdits(t *testing.T) {
	tryEdits(t, read(t, "testdata/goapi.txtar"), ofArchives(compareGoAPI), []edit{
		{"package removed", "-- proto/v1/provider.go --",
			"-- proto/v2/provider.go --", "package proto/v1 is gone",
			"-- proto/v2/new.go --\npackage v2\n-- proto/v1/provider.go --"},
		{"function removed", "func Run(",
			"func Start(", "package proto/v1: Run: removed",
			"func Start() {}\nfunc Run("},
		{"signature changed", "Run(Config)",
			"Run(*Config)", "Run: changed from func(Config) error to func(*Config) error",
			"Run(cfg Config)"},
		{"constant changed", "Version = 1",
			"Version = 2", "Version: value changed from 1 to 2",
			"Version, Next = 1, 2"},
		{"method to implement", "{ Get() }",
			"{ Get(); Put() }", "Store.Put: added",
			"{ Get() }\ntype Writer interface{ Put() }"},
		{"RPC removed", "Login()",
			"Enrol()", "CAServiceClient.Login: removed",
			"Login(); Enrol()"},
		{"internal field removed", "Listen   string",
			"Address string", "proto/v1.Config.SOAP.Listen is gone",
			"Listen, Address string"},
		{"internal field retyped", "Listen   string",
			"Listen []string", "Config.SOAP.Listen was (string) and is now ([]string)",
			"Listen string; Others []string"},
		{"callback's field removed", "{ URL string }",
			"{ Link string }", "Config.Ready(parameter 1).URL is gone",
			"{ URL, Link string }"},
		{"internal method to implement", "{ Now() int64 }",
			"{ Now() int64; Sleep() }", "Config.Clock was (internal interface, methods: 1)",
			"{ Now() int64 }\ntype Sleeper interface{ Sleep() }"},
		{"shared internal type split", "SOAP, GRPC Listener",
			"SOAP Listener; GRPC Twin", "Config.Config.SOAP no longer has the type of proto/v1.Config.Config.GRPC",
			"SOAP, GRPC Listener; Admin Twin"},
	})
}

func TestInternalTypesMayMove(t *testing.T) {
	t.Parallel()
	sample := read(t, "testdata/goapi.txtar")
	moved := strings.NewReplacer("internal/daemon", "internal/hosting/host", "daemon", "host", "Listener", "Socket").Replace(sample)
	if found := ofArchives(compareGoAPI)(t, sample, moved); len(found) > 0 {
		t.Errorf("refused: %q", found)
	}
}
