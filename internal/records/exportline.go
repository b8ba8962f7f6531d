package records

import (
	"fmt"

	"ecl.example/ecl/internal/records/marshal"
)

// exportedRecord reads a line of FormatJSONL.
func (s source) exportedRecord(line int, raw []byte) {
	switch record, err := marshal.ParseLine(raw); {
	case err != nil:
		s.refuse(line, fmt.Errorf("the exported record cannot be read: %w", err))
	case record.Id == "":
		s.refuse(line, fmt.Errorf("the exported record %.80q has no id", record.Title))
	case len(record.GetOriginal().GetContent()) > int(s.Limits.Record):
		s.refuse(line, tooLarge(s.Limits))
	default:
		item := &Item{Record: record, ExactID: true, exported: true, datestamp: record.Modified.AsTime()}
		record.Revision, record.Modified, record.Package = 0, nil, nil
		s.emit(line, item)
	}
}
