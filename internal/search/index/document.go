package index

import (
	"errors"
	"fmt"

	bleve "github.com/blevesearch/bleve_index_api"
	segment "github.com/blevesearch/scorch_segment_api/v2"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// document is a record as scorch takes it, already analysed.
type document struct {
	id     string
	fields []*field
}

func (d *document) ID() string { return d.id }

func (d *document) VisitFields(visit bleve.FieldVisitor) {
	for _, f := range d.fields {
		visit(f)
	}
}

func (*document) Size() int                                  { return 0 }
func (*document) VisitComposite(bleve.CompositeFieldVisitor) {}
func (*document) HasComposite() bool                         { return false }
func (*document) NumPlainTextBytes() uint64                  { return 0 }
func (*document) AddIDField()                                {}
func (*document) StoredFieldsBytes() uint64                  { return 0 }
func (*document) Indexed() bool                              { return true }

type field struct {
	name    string
	options bleve.FieldIndexingOptions
	value   []byte
	terms   bleve.TokenFrequencies
}

func (f *field) Name() string                                     { return f.name }
func (f *field) Value() []byte                                    { return f.value }
func (f *field) Options() bleve.FieldIndexingOptions              { return f.options }
func (f *field) AnalyzedTokenFrequencies() bleve.TokenFrequencies { return f.terms }
func (*field) ArrayPositions() []uint64                           { return nil }
func (*field) EncodedFieldType() byte                             { return 't' }
func (*field) Analyze()                                           {}
func (*field) AnalyzedLength() int                                { return 1 }
func (*field) NumPlainTextBytes() uint64                          { return 0 }

func storedRecord(in segment.Segment, doc uint32, full bool) (*eclv1.Record, error) {
	record := &eclv1.Record{}
	var decodeErr error
	err := in.VisitStoredFields(uint64(doc), func(name string, _ byte, value []byte, _ []uint64) bool {
		if name == recordField {
			decodeErr = decodeRecord(value, record, full)
		}
		return name != recordField
	})
	if err != nil {
		return nil, fmt.Errorf("read a record from the index: %w", err)
	}
	if decodeErr != nil {
		return nil, fmt.Errorf("decode a record from the index: %w", decodeErr)
	}
	return record, nil
}

var originalField = (&eclv1.Record{}).ProtoReflect().Descriptor().Fields().ByName("original").Number()

// decodeRecord passes over the original, unless full is set, without copying it.
func decodeRecord(stored []byte, record *eclv1.Record, full bool) error {
	for at := 0; at < len(stored) && !full; {
		number, _, size := protowire.ConsumeField(stored[at:])
		if size < 0 {
			return protowire.ParseError(size)
		}
		if number == originalField {
			merge := proto.UnmarshalOptions{Merge: true}
			return errors.Join(merge.Unmarshal(stored[:at], record), merge.Unmarshal(stored[at+size:], record))
		}
		at += size
	}
	return proto.Unmarshal(stored, record)
}
