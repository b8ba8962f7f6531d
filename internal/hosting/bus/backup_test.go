package bus_test

import (
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
)

func TestRestoreIntoAnEmptyNATS(t *testing.T) {
	ctx, old := t.Context(), deployment(t)
	provider, large := old.Bus(library), bytes.Repeat([]byte("large"), 1<<20)
	state := must(bus.OpenBucket[string](ctx, provider, bus.State))
	must(state.Put(ctx, "a/é", "kept"))
	must(state.Expiring(time.Hour).Put(ctx, "brief", "for an hour"))
	must(state.Put(ctx, "gone", "x"))
	for range 40 { // enough to be read in bulk
		must(must(provider.OpenLog(ctx, bus.Packages)).AppendTo(ctx, "empty.0", nil))
	}
	must(0, state.Delete(ctx, "gone"))
	must(must(bus.OpenBucket[string](ctx, provider, bus.Scratch)).Put(ctx, "secret", "in memory"))
	must(must(provider.OpenLog(ctx, bus.Packages)).AppendTo(ctx, "p.0", large))
	var file bytes.Buffer
	saved := must(old.Bus("admin").Backup(ctx, &file))
	want := []bus.Contents{{Owner: library, Store: bus.Packages, Entries: 41, Bytes: 5 << 20}, {Owner: library, Store: bus.State, Entries: 3, Bytes: 19}}
	if diff := cmp.Diff(want, saved); diff != "" {
		t.Error(diff)
	}

	d := daemontest.New(t, pkitest.New(t))
	operator := d.Bus("admin")
	if _, err := operator.Restore(ctx, bytes.NewReader(file.Bytes()[:file.Len()-3]), true); err == nil || len(must(operator.Accounts(ctx))) > 1 {
		t.Fatalf("a backup that is cut short changed something: %v", err)
	}
	must(operator.Restore(ctx, bytes.NewReader(file.Bytes()), false))
	if _, err := operator.Restore(ctx, bytes.NewReader(file.Bytes()), false); !errors.Is(err, bus.ErrNotEmpty) {
		t.Errorf("restoring over data: %v", err)
	}
	must(operator.Restore(ctx, bytes.NewReader(file.Bytes()), true))

	provider, got := d.Bus(library), map[string]string{}
	for entry, err := range must(bus.OpenBucket[string](ctx, provider, bus.State)).All(ctx, "") {
		got[entry.Key] = must(entry, err).Value
	}
	if diff := cmp.Diff(map[string]string{"a/é": "kept", "brief": "for an hour"}, got); diff != "" {
		t.Error(diff)
	}
	if !bytes.Equal(must(must(provider.OpenLog(ctx, bus.Packages)).Latest(ctx, "p.0")), large) {
		t.Error("the package differs")
	}
	brief := must(must(accountOf(t, d, library).Stream(ctx, "KV_ecl_provider_library_state")).GetLastMsgForSubject(ctx, "$KV.ecl_provider_library_state.brief"))
	if ttl := brief.Header.Get("Nats-TTL"); ttl < "3000" || ttl > "3600" {
		t.Errorf("the entry now lasts %q seconds", ttl)
	}
}

// meddler changes the stores once, when a backup has first written something beyond its heading.
type meddler struct {
	bytes.Buffer
	meddle func()
}

func (m *meddler) Write(p []byte) (int, error) {
	if m.Len() > 1<<10 && m.meddle != nil {
		m.meddle()
		m.meddle = nil
	}
	return m.Buffer.Write(p)
}

func TestBackupTakesUpWhatChangesWhileItRuns(t *testing.T) {
	ctx, d := t.Context(), deployment(t)
	provider, noise := d.Bus(library), make([]byte, 1<<20)
	must(rand.Read(noise))
	records, packages := must(provider.OpenLog(ctx, bus.Records)), must(provider.OpenLog(ctx, bus.Packages))
	must(records.Append(ctx, []byte("first")))
	must(packages.AppendTo(ctx, "first.0", noise))
	file := &meddler{meddle: func() { // while the packages are copied, after the records
		must(packages.AppendTo(ctx, "second.0", nil))
		must(records.Append(ctx, []byte("second")))
	}}
	must(d.Bus("admin").Backup(ctx, file))
	want := []bus.Contents{{Owner: library, Store: bus.Records, Entries: 2, Bytes: 11}, {Owner: library, Store: bus.Packages, Entries: 2, Bytes: 1 << 20}}
	if diff := cmp.Diff(want, must(d.Bus("admin").Restore(ctx, bytes.NewReader(file.Bytes()), true))); diff != "" {
		t.Error(diff)
	}
	if last := must(records.Last(ctx)); last != 2 {
		t.Errorf("the restored log ends at %d", last)
	}
}

func packed(lines string) io.Reader {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	must(io.WriteString(w, lines))
	must(0, w.Close())
	return &file
}

const soundBackup = `{"ecl_backup":1} {"store":"state","owner":"ca","format":1} {"topic":"k","data":"dg=="} {"end":true}`

func TestUnsoundBackupsAreRefused(t *testing.T) {
	must(bus.CheckBackup(packed(soundBackup)))
	for _, c := range []struct{ old, changed, want string }{
		{`"ecl_backup":1`, `"ecl_backup":2`, "reads only up to 1; upgrade ecl"},
		{`"format":1`, `"format":2`, "newer than this ecl"},
		{`"state"`, `"unheard-of"`, "newer than this ecl"},
		{`"ca"`, `"c.>"`, "is not a service"},
		{`{"end":true}`, ``, "cut short"},
		{`{"end":true}`, `{"end":true} {}`, "something follows its end"},
		{`"ecl_backup"`, `"other"`, "not a file that ecl backup wrote"},
	} {
		if _, err := bus.CheckBackup(packed(strings.Replace(soundBackup, c.old, c.changed, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v", c.changed, err)
		}
	}
}

func FuzzCheckBackup(f *testing.F) {
	f.Add(soundBackup)
	f.Fuzz(func(t *testing.T, lines string) {
		if _, err := bus.CheckBackup(packed(lines)); err == nil && !strings.Contains(lines, "true") {
			t.Error("a backup with no end was accepted")
		}
	})
}
