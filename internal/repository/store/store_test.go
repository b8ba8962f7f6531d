package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/repositorytest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

var record = repositorytest.Record

func newBus(t *testing.T) *bus.Bus {
	t.Helper()
	b, err := bus.Open(t.Context(), bus.Config{}, bus.Options{Identity: "provider/test", DataDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

func openIdle(t *testing.T, b *bus.Bus, options Options) *Store {
	t.Helper()
	if options.Dir == "" {
		options.Dir = t.TempDir()
	}
	if options.Now == nil {
		options.Now = time.Now
	}
	options.Log = slog.New(slog.DiscardHandler)
	s, err := Open(t.Context(), b, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// open returns a replica that is ready, and the function that stops it.
func open(t *testing.T, b *bus.Bus, options Options) (*Store, func()) {
	t.Helper()
	s := openIdle(t, b, options)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() {
		defer cancel()
		done <- s.Run(ctx)
	}()
	stop := sync.OnceFunc(func() {
		cancel()
		if err := errors.Join(<-done, s.Close()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	if err := s.AwaitReady(ctx); err != nil {
		t.Fatal(err)
	}
	return s, stop
}

func replica(t *testing.T, b *bus.Bus) *Store {
	t.Helper()
	s, _ := open(t, b, Options{})
	return s
}

// put returns the outcomes, such as "ADDED UNCHANGED".
func put(t *testing.T, s *Store, records ...*eclv1.Record) string {
	t.Helper()
	results, err := s.Put(t.Context(), records)
	if err != nil {
		t.Fatal(err)
	}
	var outcomes []string
	for _, result := range results {
		outcomes = append(outcomes, strings.TrimPrefix(result.GetOutcome().String(), "OUTCOME_"))
	}
	return strings.Join(outcomes, " ")
}

func deletion(id string) *eclv1.Record { return &eclv1.Record{Id: id, Deleted: true} }

func grant(collections ...string) *eclv1.Access {
	return &eclv1.Access{Collections: slices.Sorted(slices.Values(collections))}
}

func total(t *testing.T, s *Store, query string) int64 {
	t.Helper()
	response, err := s.Search(t.Context(), grant("main"), &eclv1.SearchRequest{Query: query})
	if err != nil {
		t.Fatal(err)
	}
	return response.GetTotal()
}

func TestConformance(t *testing.T) {
	repositorytest.Run(t, func(t *testing.T, records []*eclv1.Record) repository.Repository {
		b := newBus(t)
		put(t, replica(t, b), records...)
		return replica(t, b)
	})
}

func TestPut(t *testing.T) {
	s, _ := open(t, newBus(t), Options{Limits: limits.Limits{Record: limits.KiB}})
	for _, step := range []struct {
		want    string
		records []*eclv1.Record
	}{
		{"ADDED ADDED UPDATED", []*eclv1.Record{record("a", "", "One"), record("b", "staff", "Two"), record("a", "", "Uno")}},
		{"UNCHANGED UNCHANGED", []*eclv1.Record{record("a", "main", "Uno"), record("b", "", "Two")}},
		{"REFUSED REFUSED REFUSED REFUSED ADDED", []*eclv1.Record{
			record("", "", "No id"), record("c\x00", "", "Control"), record("c", "a*", "Star"), record("c", "", strings.Repeat("long ", 300)), record("c", "", "Fine"),
		}},
		{"UNCHANGED UNCHANGED DELETED UNCHANGED", []*eclv1.Record{deletion("z"), {Id: "b", Collection: "main", Deleted: true}, deletion("b"), deletion("b")}},
		{"ADDED", []*eclv1.Record{record("b", "", "Two")}},
	} {
		if got := put(t, s, step.records...); got != step.want {
			t.Errorf("outcomes = %s, want %s", got, step.want)
		}
	}
	if b, err := s.Get(t.Context(), "b"); err != nil || b.GetRevision() != 3 || b.GetCollection() != "staff" {
		t.Errorf("a record saved with no collection = %v, %v; want revision 3 in staff", b, err)
	}
	if sizes := s.Sizes(); sizes["main"] != 2 || sizes["staff"] != 1 {
		t.Errorf("sizes = %v", sizes)
	}
}

func TestReplicaSeesEveryAcknowledgedWrite(t *testing.T) {
	b := newBus(t)
	replicas := []*Store{replica(t, b), replica(t, b)}
	for i := range 10 {
		writer, reader := replicas[i%2], replicas[1-i%2]
		total(t, reader, "tides") // so that the reader has only just looked
		put(t, writer, record(fmt.Sprint(i), "", "Tides"))
		if got := total(t, reader, "tides"); got != int64(i+1) {
			t.Fatalf("after %d writes the other replica finds %d", i+1, got)
		}
	}
}

func TestOneOfRacingSubmitsWins(t *testing.T) {
	b := newBus(t)
	replicas := []*Store{replica(t, b), replica(t, b), replica(t, b)}
	put(t, replicas[0], record("a", "", "First"))
	var group sync.WaitGroup
	var winners atomic.Int32
	for i := range 9 {
		group.Go(func() {
			_, err := replicas[i%3].Submit(t.Context(), grant("main"), &eclv1.SubmitRequest{
				Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: "a", Revision: 1, Original: repositorytest.DublinCore("a", fmt.Sprint("Edit ", i)),
			}, nil)
			if err == nil {
				winners.Add(1)
			} else if !fault.Is(err, fault.Conflict) {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if winners.Load() != 1 {
		t.Errorf("%d edits of one revision were accepted", winners.Load())
	}
}

func TestIndexIsOnlyACache(t *testing.T) {
	b, dir := newBus(t), t.TempDir()
	s, stop := open(t, b, Options{Dir: dir})
	put(t, s, record("a", "", "Tides"), record("b", "", "Tides"))
	stop()
	put(t, replica(t, b), deletion("a"), record("c", "", "Tides"), record("d", "", "Tides"))

	if _, err := openIdle(t, b, Options{}).Search(t.Context(), grant("main"), &eclv1.SearchRequest{Query: "tides"}); !fault.Is(err, fault.Unavailable) {
		t.Errorf("before the log is replayed, Search gives %v", err)
	}
	for name, dir := range map[string]string{"behind": dir, "deleted": t.TempDir()} {
		s, stop := open(t, b, Options{Dir: dir})
		if got := total(t, s, "tides"); got != 3 {
			t.Errorf("an index that was %s finds %d records, want 3", name, got)
		}
		stop()
	}

	// The log is now another: first one that ends later than the index, then one that ends earlier.
	later := newBus(t)
	put(t, replica(t, later), record("x", "", "Tides"))
	for want, other := range []*bus.Bus{newBus(t), later} {
		_, stop = open(t, b, Options{Dir: dir})
		stop()
		s, stop = open(t, other, Options{Dir: dir})
		if got := total(t, s, "tides"); got != int64(want) {
			t.Errorf("an index of another log finds %d records, want %d", got, want)
		}
		stop()
	}
}

func TestNewerLogIsRefused(t *testing.T) {
	s := openIdle(t, newBus(t), Options{})
	if _, err := s.records.Append(t.Context(), []byte{entryVersion + 1}); err != nil {
		t.Fatal(err)
	}
	if err := s.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "upgrade this provider") {
		t.Errorf("Run = %v", err)
	}
}

func TestSearchOutlivesNATS(t *testing.T) {
	b := newBus(t)
	s := replica(t, b)
	put(t, s, record("a", "", "Tides"))
	b.Conn().Close()
	if _, err := s.Put(t.Context(), []*eclv1.Record{record("b", "", "Tides")}); !fault.Is(err, fault.Unavailable) {
		t.Errorf("Put = %v, want Unavailable", err)
	}
	if got := total(t, s, "tides"); got != 1 || !s.Detached() {
		t.Errorf("found %d records; detached = %v", got, s.Detached())
	}
}

func TestPackagesLastAsLongAsTheirRecords(t *testing.T) {
	var skew atomic.Int64
	s, _ := open(t, newBus(t), Options{Now: func() time.Time { return time.Now().Add(time.Duration(skew.Load())) }})
	wantObjects := func(want int) {
		t.Helper()
		if objects, err := s.objects.list(t.Context()); err != nil || len(objects) != want {
			t.Fatalf("objects = %v, %v; want %d", objects, err, want)
		}
	}
	save := func(content []byte, description *eclv1.Package, want eclv1.Outcome) {
		t.Helper()
		r := record("a", "", "Course")
		r.Package = description
		if result, err := s.PutPackage(t.Context(), r, bytes.NewReader(content)); err != nil || result.GetOutcome() != want {
			t.Fatalf("PutPackage = %v, %v; want %v", result, err, want)
		}
		wantObjects(1)
	}
	first, firstDescription := repositorytest.Package(t, "Course", "index.html", []byte("one"))
	second, secondDescription := repositorytest.Package(t, "Course", "index.html", []byte(strings.Repeat(rand.Text(), 50_000)))
	escaping, escapingDescription := repositorytest.Package(t, "Course", "../index.html", []byte("out"))
	save(first, firstDescription, eclv1.Outcome_OUTCOME_ADDED)
	save(first, firstDescription, eclv1.Outcome_OUTCOME_UNCHANGED)
	save(second, secondDescription, eclv1.Outcome_OUTCOME_UPDATED)
	save(escaping, escapingDescription, eclv1.Outcome_OUTCOME_REFUSED)
	put(t, s, record("a", "", "New metadata"))

	if err := s.objects.put(t.Context(), newObjectName(time.Now()), strings.NewReader("orphan")); err != nil {
		t.Fatal(err)
	}
	for _, want := range []int{2, 1} {
		if err := s.Sweep(t.Context()); err != nil {
			t.Fatal(err)
		}
		wantObjects(want)
		skew.Add(int64(2 * orphanAge))
	}

	_, content, err := s.Request(t.Context(), grant("main"), &eclv1.RequestRequest{Id: "a", Package: true})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(content); err != nil || !bytes.Equal(got, second) {
		t.Errorf("got %d bytes of %d, %v", len(got), len(second), err)
	}
	put(t, s, deletion("a"))
	wantObjects(0)
}

func TestOneReplicaLeads(t *testing.T) {
	b := newBus(t)
	var group sync.WaitGroup
	var leaders atomic.Int32
	for _, s := range []*Store{replica(t, b), replica(t, b)} {
		group.Go(func() {
			err := s.Lead(t.Context(), "harvest", func(ctx context.Context) error {
				defer leaders.Add(-1)
				if leaders.Add(1) != 1 {
					t.Error("two replicas lead at once")
				}
				runs, err := s.State(ctx, "runs")
				time.Sleep(50 * time.Millisecond)
				return errors.Join(err, s.SetState(ctx, "runs", append(runs, '+')))
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if runs, err := replica(t, b).State(t.Context(), "runs"); err != nil || string(runs) != "++" {
		t.Errorf("state = %q, %v", runs, err)
	}
}
