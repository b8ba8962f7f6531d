package marshal

import (
	"encoding/json"
	"fmt"

	"google.golang.org/protobuf/encoding/protojson"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// LineKey comes first in a line of [FormatJSONL], which is
// {"ecl_export": version, "record": the record in protobuf's JSON form}.
const LineKey = "ecl_export"

const exportVersion = 1

type exportLine struct {
	Version int             `json:"ecl_export"`
	Record  json.RawMessage `json:"record"`
}

func (w *Writer) writeLine(record *eclv1.Record) error {
	fields, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(record)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(w.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(exportLine{exportVersion, fields})
}

// ParseLine returns the record that a line of [FormatJSONL] was written from.
func ParseLine(raw []byte) (*eclv1.Record, error) {
	var export exportLine
	if err := json.Unmarshal(raw, &export); err != nil {
		return nil, err
	}
	if export.Version > exportVersion {
		return nil, fmt.Errorf("it has format version %d and this program reads up to %d; upgrade ECL", export.Version, exportVersion)
	}
	record := &eclv1.Record{}
	return record, protojson.Unmarshal(export.Record, record)
}
