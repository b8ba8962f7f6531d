package bus_test

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
)

func recordsFolder(dataDir string) string {
	return must(filepath.Glob(filepath.Join(dataDir, "nats/jetstream/*/streams/ecl_provider_library_records")))[0]
}

func TestAStreamThatLacksItsSettingsGoesOnlyIfItIsEmpty(t *testing.T) {
	for _, lost := range []string{"meta.inf", "meta.sum"} {
		for entries := range uint64(2) {
			ctx, options := t.Context(), bus.Options{Identity: library, DataDir: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
			b := must(bus.Open(ctx, bus.Config{}, options))
			records := must(b.OpenLog(ctx, bus.Records))
			for range entries {
				must(records.Append(ctx, []byte("kept")))
			}
			b.Close()
			must(0, os.Remove(filepath.Join(recordsFolder(options.DataDir), lost)))

			server := must(bus.StartServer(bus.Config{}, options))
			if err := server.Healthy(); (err == nil) != (entries == 0) {
				t.Errorf("with %d entries and no %s, its health is %v", entries, lost, err)
			}
			server.Stop()
			b = must(bus.Open(ctx, bus.Config{}, options))
			if last := must(must(b.OpenLog(ctx, bus.Records)).Last(ctx)); last != entries {
				t.Errorf("with no %s, %d of %d entries are left", lost, last, entries)
			}
			b.Close()
		}
	}
}

func TestALeftoverProbeIsNoAccount(t *testing.T) {
	options := bus.Options{Identity: library, DataDir: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
	must(bus.StartServer(bus.Config{}, options)).Stop()
	must(0, os.WriteFile(filepath.Join(options.DataDir, "nats/jetstream/_test_1"), nil, 0o600))
	server := must(bus.StartServer(bus.Config{}, options))
	defer server.Stop()
	if err := server.Healthy(); err != nil {
		t.Error(err)
	}
}

// NATS deletes a stream's settings first. If it is killed then, the entries await the next stream of that name.
func TestARestoreDoesNotAddToAHalfDeletedStream(t *testing.T) {
	ctx, d := t.Context(), daemontest.New(t, pkitest.New(t))
	must(must(d.Bus(library).OpenLog(ctx, bus.Records)).Append(ctx, []byte("only")))
	var file bytes.Buffer
	must(d.Bus("admin").Backup(ctx, &file))
	for _, replace := range []bool{false, true} {
		d.StopNATS()
		must(0, os.Remove(filepath.Join(recordsFolder(d.DataDir), "meta.inf")))
		d.StartNATS()
		_, err := d.Bus("admin").Restore(ctx, bytes.NewReader(file.Bytes()), replace)
		if replace && err != nil || !replace && !errors.Is(err, bus.ErrNotEmpty) {
			t.Errorf("with replace %t: %v", replace, err)
		}
		if last := must(must(d.Bus(library).OpenLog(ctx, bus.Records)).Last(ctx)); last != 1 {
			t.Errorf("with replace %t, the log ends at %d", replace, last)
		}
	}
}
