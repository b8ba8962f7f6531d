package formats

import (
	"bytes"
	"errors"
	"io"

	"ecl.example/ecl/internal/records/find"
)

// These are recognised only so that they are refused with the right advice.

var openDocument = find.Format{
	Extensions: []string{".ods"},
	Zip: &find.Zip{
		Is: func(archive *find.Archive) bool { return archive.Holds("content.xml") && archive.Holds("mimetype") },
		Read: func(find.Source, *find.Archive) error {
			return errors.New("this is an OpenDocument file; save it as xlsx or CSV")
		},
	},
}

// office is any file of Microsoft Office but a [workbook].
var office = find.Format{
	Extensions: []string{".xls"},
	Zip: &find.Zip{
		Is: func(archive *find.Archive) bool { return archive.Holds("[Content_Types].xml") },
		Read: func(s find.Source, _ *find.Archive) error {
			s.Unrecognised(s.NoRecords())
			return nil
		},
	},
	Binary: &find.Binary{
		Is: func(head []byte) bool { return bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")) },
		Read: func(s find.Source, _ io.Reader) {
			s.Unrecognised(errors.New("this is an old or password-protected Office file; save it as xlsx or CSV"))
		},
	},
}

var tarArchive = find.Format{
	Extensions: []string{".tgz"},
	Binary: &find.Binary{
		Is: func(head []byte) bool { return len(head) >= 262 && string(head[257:262]) == "ustar" },
		Read: func(s find.Source, _ io.Reader) {
			s.Unrecognised(errors.New("this is a tar archive; unpack it and import the folder"))
		},
	},
}
