package index

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	bleve "github.com/blevesearch/bleve_index_api"
	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func open(t *testing.T, dir string) *Index {
	t.Helper()
	x, err := Open(dir, limits.Limits{})
	must(t, err)
	t.Cleanup(func() { must(t, x.Close()) })
	return x
}

func indexOf(t *testing.T, records ...*eclv1.Record) *Index {
	t.Helper()
	x := open(t, t.TempDir())
	must(t, x.Apply(records, 1))
	return x
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestRecordsSurviveReopening(t *testing.T) {
	dir := t.TempDir()
	kept := &eclv1.Record{Id: "kept", Collection: "c", Title: "Second", Original: &eclv1.Original{Content: []byte("<lom/>")}}
	gone := &eclv1.Record{Id: "gone", Collection: "d", Revision: 2, Deleted: true}
	x := open(t, dir)
	must(t, x.Apply([]*eclv1.Record{{Id: "kept", Title: "First"}, {Id: "gone", Collection: "d", Title: "Gone"}}, 3))
	must(t, x.Apply([]*eclv1.Record{kept, gone}, 7))
	must(t, x.Close())
	if _, err := x.Get("kept"); !fault.Is(err, fault.Unavailable) {
		t.Errorf("Get after Close: %v", err)
	}

	x = open(t, dir)
	same(t, "sequence", x.Sequence(), uint64(7))
	for id, want := range map[string]*eclv1.Record{"kept": kept, "gone": gone, "never": nil} {
		got, err := x.Get(id)
		must(t, err)
		same(t, id, got, want)
	}
	collections, err := x.Collections()
	must(t, err)
	same(t, "collections", collections, map[string]int64{"c": 1})
}

func TestUnusableIndexIsEmptied(t *testing.T) {
	rewrite := func(pattern string, change func([]byte) []byte) func(*testing.T, string) {
		return func(t *testing.T, dir string) {
			paths, _ := filepath.Glob(filepath.Join(dir, pattern))
			for _, path := range paths {
				data, err := os.ReadFile(path)
				must(t, err)
				must(t, os.WriteFile(path, change(data), 0o600))
			}
		}
	}
	for name, damage := range map[string]func(*testing.T, string){
		"one bit of a segment": rewrite("*.zap", func(b []byte) []byte { b[10] ^= 1; return b }),
		"half a segment":       rewrite("*.zap", func(b []byte) []byte { return b[:len(b)/2] }),
		"an empty segment":     rewrite("*.zap", func([]byte) []byte { return nil }),
		"a truncated root":     rewrite(rootFile, func(b []byte) []byte { return b[:3*os.Getpagesize()] }),
		"text for a root":      rewrite(rootFile, func([]byte) []byte { return []byte("not an index") }),
		"no root":              func(t *testing.T, dir string) { must(t, os.Remove(filepath.Join(dir, rootFile))) },
		"another format": func(t *testing.T, dir string) {
			x, batch := open(t, dir), bleve.NewBatch()
			batch.SetInternal([]byte(formatKey), []byte("999"))
			must(t, x.engine.Batch(batch))
			must(t, x.Close())
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			x := open(t, dir)
			must(t, x.Apply([]*eclv1.Record{{Id: "old", Title: "Volcanoes"}}, 5))
			must(t, x.Close())
			must(t, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o600))
			damage(t, dir)

			x = open(t, dir)
			same(t, "sequence", x.Sequence(), uint64(0))
			must(t, x.Apply([]*eclv1.Record{{Id: "new", Title: "Volcanoes"}}, 1))
			same(t, "results", ids(t, x, &eclv1.SearchRequest{Query: "volcanoes"}), "new")
			_, err := os.Stat(filepath.Join(dir, "notes.txt"))
			must(t, err)
		})
	}
}

func TestIndexInUseIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir)
	must(t, first.Apply([]*eclv1.Record{{Id: "a"}}, 4))
	if _, err := Open(dir, limits.Limits{}); err == nil || !strings.Contains(err.Error(), "another process") {
		t.Errorf("second Open: %v", err)
	}
	must(t, first.Close())
	same(t, "sequence", open(t, dir).Sequence(), uint64(4))
}
