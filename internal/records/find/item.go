package find

import (
	"fmt"
	"io"
	"time"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/vocabulary"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Item is one record that was read.
type Item struct {
	// Record has the identifier that the metadata declares. Unless ExactID is set, unrelated
	// records may declare the same one: see records.Identities.
	Record *eclv1.Record
	Place  Place
	// ExactID says that a repository gave the identifier, so that it names this record alone.
	ExactID bool
	// Superseded says that the same import holds a copy of this record that takes precedence.
	Superseded bool
	// Notice, if not empty, tells the user of something that was lost in reading the record.
	Notice string
	// Open reads the package, if the record has one. It works until the next item is read.
	Open func() (io.ReadCloser, error)

	loss      loss      // that Notice is about
	datestamp time.Time // from an OAI-PMH header
	inTree    bool      // from one of a set of files
	exported  bool
}

// Place is where a record or a problem is.
type Place struct {
	File string
	Line int // of a sheet, the row; zero for the file as a whole
}

func (p Place) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.File == "":
		return fmt.Sprintf("line %d", p.Line)
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Problem is a record, or the rest of a file, that could not be read. Reading goes on after it.
type Problem struct {
	Place Place
	Err   error
}

func (p *Problem) Error() string {
	if place := p.Place.String(); place != "" {
		return place + ": " + p.Err.Error()
	}
	return p.Err.Error()
}

func (p *Problem) Unwrap() error { return p.Err }

// loss is a kind of thing that reading a record can lose, short of the record itself.
type loss int

const (
	noLoss loss = iota
	lostTitle
	lostDate
	lostDayAndMonth
)

// Item finishes a draft as the options say, and notes what was lost on the way.
func (s Source) Item(d *draft.Draft, original *eclv1.Original) *Item {
	d.OrderDates(s.Dates)
	item := &Item{Record: d.Record(original)}
	switch date, dated := d.Preferred(draft.Date); {
	case item.Record.Title == "":
		item.loss, item.Notice = lostTitle, "the record has no title"
	case !dated:
	case item.Record.Date == "":
		item.loss, item.Notice = lostDate, fmt.Sprintf("%.40q is not understood as a date, and is left out", date)
	case vocabulary.AmbiguousDate(date):
		item.loss, item.Notice = lostDayAndMonth, fmt.Sprintf("%.40q can be read in two ways, so only its year is kept; give --dates %s or --dates %s",
			date, vocabulary.DayFirst, vocabulary.MonthFirst)
	}
	return item
}

// Exported returns the item for a record whose fields were given outright, as in an export, and not read from metadata.
func Exported(record *eclv1.Record, modified time.Time) *Item {
	return &Item{Record: record, ExactID: true, exported: true, datestamp: modified}
}

// IsExported reports whether the item came from [Exported].
func IsExported(item *Item) bool { return item.exported }
