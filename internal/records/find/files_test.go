package find_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"testing"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
)

type files = recordstest.Files

func TestAFileOfOneRecordIsKeptByteForByte(t *testing.T) {
	for _, content := range []string{
		recordstest.TidesForms["IEEE LOM"] + "\r\n<!-- end -->\r\n",
		"<?xml version='1.0' encoding='ISO-8859-1'?>" + recordstest.LOMTitled("Mar\xe9es"),
		"\ufeff{\"name\": \"Tides\"}\n",
	} {
		if got := recordstest.Parse(t, content).Original.Content; string(got) != content {
			t.Errorf("the original of %q is %q", content, got)
		}
	}
}

func TestFoldersAndArchives(t *testing.T) {
	whole := gzipOf(t, "title,url\nG,\nCut short,")
	recordstest.Read(t, records.Options{}, files{
		"a.XML": recordstest.LOMTitled("A"), ".a.xml": "junk", "~$a.xlsx": "junk", "logo.png": "junk", "README.txt": "Read me, please.",
		"b.csv.gz":               gzipOf(t, "title\nB\n"),
		"c.zip":                  recordstest.Zip(t, files{"in/c.json": `{"name": "C"}`, "in/d.imscc": recordstest.Zip(t, files{recordstest.ManifestName: recordstest.Manifest(recordstest.LOMTitled("D"))})}),
		"course/imsmanifest.xml": recordstest.Manifest(recordstest.LOMTitled("E")), "course/quiz.xml": recordstest.LOMTitled("Part"),
		"f.xml": "<settings><general/></settings>",
		"g.gz":  whole[:len(whole)-8],
		"h.gz":  gzipOf(t, gzipOf(t, gzipOf(t, gzipOf(t, recordstest.LOMTitled("Deep"))))),
		"i.xls": "\xd0\xcf\x11\xe0",
	}).Want(t, "A, B, C, D, E, G", "f.xml: no records found", "the gzip file is damaged", "h.gz: archives are nested", "save it as xlsx")
	recordstest.Read(t, records.Options{}, files{"logo.png": ""}).Want(t, "", "no records found")
}

func gzipOf(t *testing.T, content string) string {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	if _, err := io.WriteString(w, content); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return out.String()
}
