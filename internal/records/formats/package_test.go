package formats_test

import (
	"archive/zip"
	"bytes"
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
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func readPackage(content string, lim limits.Limits) (*eclv1.Record, error) {
	return records.ReadPackage(nil, strings.NewReader(content), int64(len(content)), lim)
}

func TestPackageMetadata(t *testing.T) {
	external := recordstest.TidesForms["IEEE LOM"]
	for name, test := range map[string]struct {
		files          files
		title, licence string
	}{
		"inline":              {files{recordstest.ManifestName: recordstest.Manifest(recordstest.LOMTitled("Tides"))}, "Tides", ""},
		"none":                {files{recordstest.ManifestName: recordstest.Manifest("")}, "Outline", ""},
		"external":            {files{recordstest.ManifestName: recordstest.Manifest(`<location>meta\my%20lom.xml</location>`), "meta/my lom.xml": external}, "Outline", "CC BY-SA 4.0"},
		"external, left out":  {files{recordstest.ManifestName: recordstest.Manifest(`<location>lom.xml</location>`)}, "Outline", ""},
		"zipped from outside": {files{"c/IMSManifest.xml": recordstest.Manifest(`<location>l.xml</location>`), "c/l.xml": external, "__MACOSX/c": ""}, "Outline", "CC BY-SA 4.0"},
		"huge manifest":       {files{recordstest.ManifestName: recordstest.Manifest(strings.Repeat("<file/>", 2000))}, "Outline", ""},
	} {
		t.Run(name, func(t *testing.T) {
			content := recordstest.Zip(t, test.files)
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
		w, _ := archive.Create(recordstest.ManifestName)
		_, _ = io.WriteString(w, recordstest.Manifest(""))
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
		{with(&zip.FileHeader{Name: recordstest.ManifestName}, ""), "twice"},
		{with(&zip.FileHeader{Name: "b", UncompressedSize64: 1 << 63}, ""), "limit package_unpacked"},
		{with(&zip.FileHeader{Name: "b", UncompressedSize64: 1, CompressedSize64: 4}, "more"), "not of the size it claims"},
		{with(&zip.FileHeader{Name: "b", UncompressedSize64: 5000, CompressedSize64: 5000}, strings.Repeat("x", 5000)), "limit package)"},
		{recordstest.Zip(t, files{recordstest.ManifestName: recordstest.Manifest("<location>../lom.xml</location>")}), "outside the package"},
		{recordstest.Zip(t, files{"a.txt": ""}), "has no imsmanifest.xml"},
		{"plain text", "not a whole zip"},
	} {
		if _, err := readPackage(test.content, lim); err == nil || !strings.Contains(fault.From(err).Message, test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

func TestAPackagesListOfFilesIsBounded(t *testing.T) {
	with := func(count int, folder string) string {
		all := files{recordstest.ManifestName: recordstest.Manifest("")}
		for i := range count {
			all[folder+strconv.Itoa(i)] = ""
		}
		return recordstest.Zip(t, all)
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

func TestAPackageIsPassedOnWhole(t *testing.T) {
	content := recordstest.Zip(t, files{recordstest.ManifestName: recordstest.Manifest("")})
	name := filepath.Join(t.TempDir(), "all.zip")
	if err := os.WriteFile(name, []byte(recordstest.Zip(t, files{"course.imscc": content})), 0o600); err != nil {
		t.Fatal(err)
	}
	var read []byte
	for item, err := range records.Read(t.Context(), name, records.Options{}) {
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
		os.WriteFile(outside, []byte(recordstest.LOMTitled("Private")), 0o600),
		os.WriteFile(filepath.Join(folder, recordstest.ManifestName), []byte(recordstest.Manifest("<location>lom.xml</location>")), 0o600),
		os.Symlink(outside, filepath.Join(folder, "lom.xml")),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	var errs []error
	for _, err := range records.Read(t.Context(), filepath.Join(folder, recordstest.ManifestName), records.Options{}) {
		errs = append(errs, err)
	}
	if len(errs) != 1 || errs[0] == nil || !strings.Contains(errs[0].Error(), "escapes") {
		t.Errorf("got %v", errs)
	}
}
