package formats

import (
	"fmt"

	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/records/marshal"
	"ecl.example/ecl/internal/records/syntax"
)

// exportLine is a line of ECL's own export in JSON Lines.
var exportLine = find.Format{JSON: &find.JSON{
	Is:         func(o syntax.Object) bool { return o.Get(marshal.LineKey) != nil },
	LargeStart: `{"` + marshal.LineKey + `"`, // a line has both the fields and the original, in base64
	Read:       readExportLine,
}}

func readExportLine(s find.Source, o find.Object) {
	switch record, err := marshal.ParseLine(o.Raw); {
	case err != nil:
		s.Refuse(o.Line, fmt.Errorf("the exported record cannot be read: %w", err))
	case record.Id == "":
		s.Refuse(o.Line, fmt.Errorf("the exported record %.80q has no id", record.Title))
	case len(record.GetOriginal().GetContent()) > int(s.Limits.Record):
		s.Refuse(o.Line, s.TooLarge())
	default:
		item := find.Exported(record, record.Modified.AsTime())
		record.Revision, record.Modified, record.Package = 0, nil, nil
		s.Emit(o.Line, item)
	}
}
