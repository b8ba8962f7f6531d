package records

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func manifest(metadata string) string {
	return `<manifest identifier="m1"><metadata>` + metadata + `</metadata><organizations><organization><title>Outline</title>` +
		`<item><title>Item</title><metadata>` + lomTitled("Item") + `</metadata></item></organization></organizations></manifest>`
}

func readPackage(content string, lim limits.Limits) (*eclv1.Record, error) {
	return ReadPackage(strings.NewReader(content), int64(len(content)), lim)
}

func TestPackageMetadata(t *testing.T) {
	external := tidesForms["IEEE LOM"]
	for name, test := range map[string]struct {
		files          files
		title, licence string
	}{
		"inline":              {files{manifestName: manifest(lomTitled("Tides"))}, "Tides", ""},
		"none":                {files{manifestName: manifest("")}, "Outline", ""},
		"external":            {files{manifestName: manifest(`<location>meta\my%20lom.xml</location>`), "meta/my lom.xml": external}, "Outline", "CC BY-SA 4.0"},
		"external, left out":  {files{manifestName: manifest(`<location>lom.xml</location>`)}, "Outline", ""},
		"zipped from outside": {files{"c/IMSManifest.xml": manifest(`<location>l.xml</location>`), "c/l.xml": external, "__MACOSX/c": ""}, "Outline", "CC BY-SA 4.0"},
		"huge manifest":       {files{manifestName: manifest(strings.Repeat("<file/>", 2000))}, "Outline", ""},
	} {
		t.Run(name, func(t *testing.T) {
			content := zipOf(t, test.files)
			record, err := readPackage(content, limits.Limits{Record: 8 * limits.KiB})
			sum := sha256.Sum256([]byte(content))
			if err != nil || record.Title != test.title || record.Licence != test.licence || !bytes.Equal(record.Package.Sha256, sum[:]) ||
				len(record.Original.Content) > 8<<10 {
				t.Errorf("read %v, %v", record, err)
			}
		})
	}
}

func TestPackageRefusals(t *testing.T) {
	with := func(header *zip.FileHeader, content string) string {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		w, _ := archive.Create(manifestName)
		_, _ = io.WriteString(w, manifest(""))
		w, _ = archive.CreateRaw(header)
		_, _ = io.WriteString(w, content)
		if err := archive.Close(); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	link := &zip.FileHeader{Name: "link"}
	link.SetMode(fs.ModeSymlink)
	lim := limits.Limits{Package: 4 * limits.KiB, PackageUnpacked: 8 * limits.KiB}
	if _, err := readPackage(with(&zip.FileHeader{Name: "a/b..c"}, ""), lim); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct{ content, want string }{
		{with(&zip.FileHeader{Name: "a/../../b"}, ""), "outside the package"},
		{with(&zip.FileHeader{Name: `..\b`}, ""), "outside the package"},
		{with(&zip.FileHeader{Name: "/b"}, ""), "outside the package"},
		{with(&zip.FileHeader{Name: `C:\b`}, ""), "outside the package"},
		{with(link, ""), "is a link"},
		{with(&zip.FileHeader{Name: manifestName}, ""), "twice"},
		{with(&zip.FileHeader{Name: "b", UncompressedSize64: 1 << 63}, ""), "limit package_unpacked"},
		{with(&zip.FileHeader{Name: "b", UncompressedSize64: 1, CompressedSize64: 4}, "more"), "not of the size it claims"},
		{with(&zip.FileHeader{Name: "b", UncompressedSize64: 5000, CompressedSize64: 5000}, strings.Repeat("x", 5000)), "limit package)"},
		{zipOf(t, files{manifestName: manifest("<location>../lom.xml</location>")}), "outside the package"},
		{zipOf(t, files{"a.txt": ""}), "has no imsmanifest.xml"},
		{"plain text", "not a whole zip"},
	} {
		if _, err := readPackage(test.content, lim); err == nil || !strings.Contains(fault.From(err).Message, test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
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

func TestAPackagesListOfFilesIsBounded(t *testing.T) {
	with := func(count int, folder string) string {
		all := files{manifestName: manifest("")}
		for i := range count {
			all[folder+strconv.Itoa(i)] = ""
		}
		return zipOf(t, all)
	}
	deep := strings.Repeat("a/", 2000)
	if _, err := readPackage(with(500, deep), limits.Limits{}); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct{ content, want string }{
		{with(600, deep), "too many files"},
		{with(4200, strings.Repeat("a", 4000)), "too many files"},
		{with(1, strings.Repeat("a", 4096)), "longer than 4096 bytes"},
	} {
		if _, err := readPackage(test.content, limits.Limits{}); err == nil || !strings.Contains(fault.From(err).Message, test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

func TestFoldersAndArchives(t *testing.T) {
	whole := gzipOf(t, "title,url\nG,\nCut short,")
	readFiles(t, Options{}, files{
		"a.XML": lomTitled("A"), ".a.xml": "junk", "~$a.xlsx": "junk", "logo.png": "junk", "README.txt": "Read me, please.",
		"b.csv.gz":               gzipOf(t, "title\nB\n"),
		"c.zip":                  zipOf(t, files{"in/c.json": `{"name": "C"}`, "in/d.imscc": zipOf(t, files{manifestName: manifest(lomTitled("D"))})}),
		"course/imsmanifest.xml": manifest(lomTitled("E")), "course/quiz.xml": lomTitled("Part"),
		"f.xml": "<settings><general/></settings>",
		"g.gz":  whole[:len(whole)-8],
		"h.gz":  gzipOf(t, gzipOf(t, gzipOf(t, gzipOf(t, lomTitled("Deep"))))),
		"i.xls": "\xd0\xcf\x11\xe0",
	}).want(t, "A, B, C, D, E, G", "f.xml: no records found", "the gzip file is damaged", "h.gz: archives are nested", "save it as xlsx")
	readFiles(t, Options{}, files{"logo.png": ""}).want(t, "", "no records found")
}

func TestAPackageIsPassedOnWhole(t *testing.T) {
	content := zipOf(t, files{manifestName: manifest("")})
	name := filepath.Join(t.TempDir(), "all.zip")
	if err := os.WriteFile(name, []byte(zipOf(t, files{"course.imscc": content})), 0o600); err != nil {
		t.Fatal(err)
	}
	var read []byte
	for item, err := range Read(t.Context(), name, Options{}) {
		if err != nil || item.Record.Package.FileName != "course.imscc" {
			t.Fatalf("read %v, %v", item, err)
		}
		file, _ := item.Open()
		read, _ = io.ReadAll(file)
	}
	if string(read) != content {
		t.Error("the package's bytes differ")
	}
}

func TestAManifestCannotLinkOutOfItsFolder(t *testing.T) {
	outside, folder := filepath.Join(t.TempDir(), "private.xml"), t.TempDir()
	for _, err := range []error{
		os.WriteFile(outside, []byte(lomTitled("Private")), 0o600),
		os.WriteFile(filepath.Join(folder, manifestName), []byte(manifest("<location>lom.xml</location>")), 0o600),
		os.Symlink(outside, filepath.Join(folder, "lom.xml")),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	var errs []error
	for _, err := range Read(t.Context(), filepath.Join(folder, manifestName), Options{}) {
		errs = append(errs, err)
	}
	if len(errs) != 1 || errs[0] == nil || !strings.Contains(errs[0].Error(), "escapes") {
		t.Errorf("got %v", errs)
	}
}
