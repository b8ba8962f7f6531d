package records

import (
	"fmt"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/vocabulary"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// loss is a kind of thing that reading a record can lose, short of the record itself.
type loss int

const (
	noLoss loss = iota
	lostTitle
	lostDate
	lostDayAndMonth
)

// item finishes a draft as the options say, and notes what was lost on the way.
func (s source) item(d *draft.Draft, original *eclv1.Original) *Item {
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
			date, DayFirst, MonthFirst)
	}
	return item
}
