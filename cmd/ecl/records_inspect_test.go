package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/cmd/ecl/internal/console"
)

func TestRecordsInspect(t *testing.T) {
	file := filepath.Join(t.TempDir(), "units.csv")
	content := "id;Unit;URL;Date\n1;Mar\xe9es & <lune>;;01/02/2024\n2;Too;many;cells;here\n1;;https://sea.example/;\n"
	if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, notes strings.Builder
	arguments := []string{"records", "inspect", file, "--column", "title=Unit", "--encoding", "latin1", "--dates", "day-first"}
	status := exitStatus(run(t.Context(), arguments, &console.Console{Out: &out, Err: &notes}), &notes)

	want := `{"id":"1","title":"Marées & <lune>","date":"2024-02-01","schema":"table"}` + "\n" +
		`{"id":"1~2","title":"","location":"https://sea.example/","schema":"table"}` + "\n"
	if out.String() != want || status != exitFailure {
		t.Errorf("printed %s and exited with %d", &out, status)
	}
	for _, note := range []string{"units.csv:3: the row has 5 cells", "units.csv:4: the record has no title", "2 read, 1 refused"} {
		if !strings.Contains(notes.String(), note) {
			t.Errorf("%q does not say %q", &notes, note)
		}
	}
}
