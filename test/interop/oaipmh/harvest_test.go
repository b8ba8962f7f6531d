//go:build interop

// Package oaipmh_test harvests pages recorded from real repositories into the built-in repository.
package oaipmh_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/oaipmh"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/repository/store"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

const collection = "harvested"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBus(t *testing.T) *bus.Bus {
	b, err := bus.Open(t.Context(), bus.Config{}, bus.Options{Identity: "provider/test", DataDir: t.TempDir()})
	must(t, err)
	t.Cleanup(func() { b.Close() })
	return b
}

// replica runs a store and its harvester, until stop is called or the test ends.
func replica(t *testing.T, b *bus.Bus, config oaipmh.Config) (s *store.Store, stop func()) {
	log := slog.New(slog.NewTextHandler(t.Output(), nil))
	s, err := store.Open(t.Context(), b, store.Options{Dir: t.TempDir(), Log: log, Now: time.Now})
	must(t, err)
	config.Collection = collection
	harvester := oaipmh.New(config, oaipmh.Options{Store: s, Client: http.DefaultClient, Log: log, Now: time.Now})
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for _, run := range []func(context.Context) error{s.Run, harvester.Run} {
		running.Go(func() {
			if err := run(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		must(t, s.Close())
	})
	t.Cleanup(stop)
	must(t, s.AwaitReady(ctx))
	return s, stop
}

// recording replays files. answer names the file for a request; an empty name holds the request for ever.
type recording struct {
	url      string
	mu       sync.Mutex
	requests []string
}

func replay(t *testing.T, answer func(r *http.Request, repeats int) string) *recording {
	rec, data := &recording{}, testkit.Data(t, "records")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := answer(r, rec.count(r.URL.RawQuery))
		rec.mu.Lock()
		rec.requests = append(rec.requests, r.URL.RawQuery)
		rec.mu.Unlock()
		if name == "" {
			<-r.Context().Done()
			return
		}
		http.ServeFile(w, r, data+"/"+name)
	}))
	t.Cleanup(server.Close)
	rec.url = server.URL
	return rec
}

// count returns how many requests began with prefix.
func (rec *recording) count(prefix string) int {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	return len(slices.DeleteFunc(slices.Clone(rec.requests), func(query string) bool { return !strings.HasPrefix(query, prefix) }))
}

func (rec *recording) await(t *testing.T, prefix string, times int) {
	t.Helper()
	testkit.Eventually(t, "a request", func() error {
		if got := rec.count(prefix); got < times {
			return fmt.Errorf("%s was asked %d times, not %d", prefix, got, times)
		}
		return nil
	})
}

// awaitFiles waits until the store holds what applying the files in order leaves, and returns how many they delete.
func awaitFiles(t *testing.T, s *store.Store, names ...string) (deleted int) {
	t.Helper()
	var want []string
	for _, name := range names {
		for item, err := range records.Read(t.Context(), testkit.Data(t, "records", name), records.Options{}) {
			must(t, err)
			held := slices.Contains(want, item.Record.Id)
			if item.Record.Deleted && held {
				want, deleted = slices.DeleteFunc(want, func(id string) bool { return id == item.Record.Id }), deleted+1
			} else if !item.Record.Deleted && !held {
				want = append(want, item.Record.Id)
			}
		}
	}
	slices.Sort(want)
	testkit.Eventually(t, "the harvest", func() error {
		got, err := s.IDs(t.Context(), collection)
		if slices.Sort(got); err == nil && !slices.Equal(got, want) {
			err = fmt.Errorf("the store holds %q, want %q", got, want)
		}
		return err
	})
	return deleted
}

func TestChangesAndDeletions(t *testing.T) {
	const first, second, delta = "edurep/edurep-oaipmh.initial.0.xml", "edurep/edurep-oaipmh.initial.1.xml", "edurep/edurep-oaipmh.delta.0.xml"
	for identify, from := range map[string]string{
		"sickle/Identify.xml":            "from=2020-02-06&",
		"erasmus-dspace/fake1_00001.xml": "from=2020-02-06T17%3A10%3A23Z&",
	} {
		t.Run(identify, func(t *testing.T) {
			server := replay(t, func(r *http.Request, _ int) string {
				switch {
				case r.FormValue("verb") == "Identify":
					return identify
				case r.FormValue("resumptionToken") == "c1576069959151499|u|f1970-01-01T00:00:00Z|mlom|ssurf":
					return second
				case r.FormValue("from") != "":
					return delta
				}
				return first
			})
			s, _ := replica(t, newBus(t), oaipmh.Config{URL: server.url, MetadataPrefix: "lom", Interval: 100 * time.Millisecond})
			server.await(t, from, 1)
			if awaitFiles(t, s, first, second, delta) == 0 {
				t.Error("the recorded changes delete nothing, so deletion was not tested")
			}
		})
	}
}

func TestOneReplicaHarvestsAndAnotherResumes(t *testing.T) {
	const third = "resumptionToken=ListRecords3.xml"
	server := replay(t, func(r *http.Request, repeats int) string {
		switch token := r.FormValue("resumptionToken"); {
		case token == "":
			return "sickle/ListRecords.xml"
		case token == "ListRecords3.xml" && repeats == 0:
			return ""
		default:
			return "sickle/" + token
		}
	})
	b, config := newBus(t), oaipmh.Config{URL: server.url}
	_, stopFirst := replica(t, b, config)
	server.await(t, third, 1)
	second, _ := replica(t, b, config)
	awaitFiles(t, second, "sickle/ListRecords.xml", "sickle/ListRecords2.xml")
	if asked := server.count(""); asked != 3 {
		t.Errorf("%d requests were made while the first replica was at its third", asked)
	}
	stopFirst()
	server.await(t, "resumptionToken=ListRecords4.xml", 1)
	if asked := server.count(""); asked != 5 || server.count(third) != 2 {
		t.Errorf("%d requests were made; want only the interrupted one again", asked)
	}
}

func TestOtherRepositories(t *testing.T) {
	for _, name := range []string{"anatomytool/anatomy-tool-oaipmh.initial.0.xml", "erasmus-dspace/fake2_00002.xml", "nsdl/GoodResponseSinglePage.xml"} {
		t.Run(name, func(t *testing.T) {
			server := replay(t, func(r *http.Request, _ int) string {
				if r.FormValue("resumptionToken") != "" {
					return "sickle/noRecordsMatch.xml"
				}
				return name
			})
			s, _ := replica(t, newBus(t), oaipmh.Config{URL: server.url})
			awaitFiles(t, s, name)
		})
	}
}

func TestConformance(t *testing.T) {
	repositorytest.Run(t, func(t *testing.T, holdings []*eclv1.Record) repository.Repository {
		var page strings.Builder
		w, err := records.NewWriter(&page, records.FormatXML)
		must(t, err)
		for _, record := range holdings {
			must(t, w.Write(record))
		}
		must(t, w.Close())
		reply := strings.Replace(page.String(), "<ListRecords>", "<responseDate>2026-01-01T00:00:00Z</responseDate><ListRecords>", 1)
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, reply) }))
		t.Cleanup(server.Close)
		s, _ := replica(t, newBus(t), oaipmh.Config{URL: server.URL})
		testkit.Eventually(t, "the harvest", func() error {
			ids, err := s.IDs(t.Context(), collection)
			if err == nil && len(ids) != len(holdings) {
				err = fmt.Errorf("the store holds %q", ids)
			}
			return err
		})
		return s
	})
}
