package find

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// Finder looks for the records of a list of formats.
type Finder struct {
	Options
	formats []Format
	shared  *limits.Budget // or nil
}

// New returns a Finder that tries formats in their order.
func New(formats []Format, options Options) Finder {
	options.Limits = options.Limits.OrDefault()
	return Finder{Options: options, formats: formats}
}

// One returns the record in a text, of which there must be exactly one. Its name and folder may be zero.
func (f Finder) One(text io.Reader, name string, folder fs.FS) (found *Item, err error) {
	s := f.source(func(item *Item, problem error) bool {
		switch {
		case problem != nil:
			err = problem
		case found != nil:
			err = errors.New("the metadata holds several records; send one at a time, or import the file")
		default:
			found = item
		}
		return err == nil
	})
	s.Name, s.Folder = name, folder
	if s.readText(text); err == nil && found == nil {
		err = f.NoRecords()
	}
	return found, err
}

// ErrNoRecords is what [Finder.NoRecords] wraps.
var ErrNoRecords = errors.New("no records found")

// NoRecords is the error for a file that is in none of the formats.
func (f Finder) NoRecords() error {
	inXML, others := f.names()
	names := slices.Concat(inXML, []string{"OAI-PMH and SRU responses"}, others)
	last := len(names) - 1
	return fmt.Errorf("%w; ECL reads %s, and %s", ErrNoRecords, strings.Join(names[:last], ", "), names[last])
}

// names sets apart the formats that a server's reply can hold.
func (f Finder) names() (inXML, others []string) {
	for _, format := range f.formats {
		switch {
		case format.Name == "":
		case format.XML != nil:
			inXML = append(inXML, format.Name)
		default:
			others = append(others, format.Name)
		}
	}
	return inXML, others
}

// TooLarge is the error for a record that passes the limit.
func (f Finder) TooLarge() error {
	return fault.Exceeded("record", "the record is larger than %v", f.Limits.Record)
}

// isMarker reports whether a file of that name makes its folder one record.
func (f Finder) isMarker(name string) bool {
	return slices.ContainsFunc(f.formats, func(format Format) bool { return format.Marker != "" && strings.EqualFold(name, format.Marker) })
}

// holdLimit bounds what is held in memory to get one record out of it, such as a manifest.
func (f Finder) holdLimit() int { return int(max(4*f.Limits.Record, f.Limits.Envelope)) }
