package provider

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/transfer"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// configVariable makes this test binary a provider, so that a test can kill it.
const configVariable = "PROVIDER_TEST_CONFIG"

func TestMain(m *testing.M) {
	path := os.Getenv(configVariable)
	if path == "" {
		os.Exit(m.Run())
	}
	var cfg Config
	err := config.LoadEnv(path, &cfg, nil)
	if err == nil {
		err = Run(context.Background(), cfg)
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

func TestKilledInMidImport(t *testing.T) {
	s := newSite(t, "anonymous", "", everything)
	cfg, file := s.cfg, filepath.Join(t.TempDir(), "provider.yaml")
	cfg.DataDir, cfg.Internal = config.Path(t.TempDir()), s.Internal(identity) // NATS is embedded, and dies too
	cfg.SOAP.Listen, cfg.SOAP.URL, cfg.GRPC.Listen = "127.0.0.1:0", endpoint, testkit.FreeAddress(t)
	s.must(config.Save(file, cfg))
	start := func() (*testkit.Process, eclv1.ProviderServiceClient) {
		command := exec.Command(os.Args[0])
		command.Env = append(os.Environ(), configVariable+"="+file)
		process := testkit.Start(t, command)
		process.AwaitListener(cfg.GRPC.Listen)
		operator := eclv1.NewProviderServiceClient(s.Dial("admin", identity, cfg.GRPC.Listen))
		process.Await("the provider is ready", func() error {
			_, err := operator.Status(t.Context(), &eclv1.StatusRequest{})
			return err
		})
		return process, operator
	}
	endless := func(yield func(*records.Item, error) bool) {
		for n := 0; yield(&records.Item{Record: record(strconv.Itoa(n), "", strings.Repeat("tides ", 200)), ExactID: true}, nil); n++ {
		}
	}

	process, operator := start()
	summary, err := transfer.Import(t.Context(), operator, endless, transfer.Options{Progress: func(summary transfer.Summary) {
		if summary.Added > 1000 {
			process.Kill()
		}
	}})
	if err == nil || summary.Added <= 1000 {
		t.Fatalf("the import ended with %v, %v", summary, err)
	}

	for _, index := range []string{"as the kill left it", "deleted"} {
		process, operator = start()
		held := 0
		s.must(transfer.Export(t.Context(), operator, nil, func(record *eclv1.Record) error {
			if held++; record.GetId() != strconv.Itoa(held-1) {
				return fmt.Errorf("record %d has the id %q", held-1, record.GetId())
			}
			return nil
		}))
		if held < summary.Added {
			t.Errorf("with the index %s, %d records remain of %d acknowledged", index, held, summary.Added)
		}
		process.Kill()
		s.must(os.RemoveAll(filepath.Join(string(cfg.DataDir), "index")))
	}
}
