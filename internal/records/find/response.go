package find

import (
	"errors"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records/syntax"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Response is a whole reply of an OAI-PMH or SRU server.
type Response struct {
	Items []*Item
	// Refused holds an error for each record that could not be read.
	Refused []error
	status  []*xmltree.Element
}

// Status returns the elements of one name that say how the request went: responseDate, resumptionToken,
// error, granularity, a header that stands alone, numberOfRecords or diagnostic.
func (r *Response) Status(local string) []*xmltree.Element {
	var found []*xmltree.Element
	for _, e := range r.status {
		if e.Local == local {
			found = append(found, e)
		}
	}
	return found
}

// Text returns the trimmed text of the first [Response.Status] element of that name.
func (r *Response) Text(local string) string {
	if found := r.Status(local); len(found) > 0 {
		return found[0].Trimmed()
	}
	return ""
}

const (
	// What is kept of a reply may come to keptEnvelopes times the limit on one, since a record's fields repeat its original.
	keptEnvelopes = 3
	// partSize is the least that a part takes.
	partSize = 200
)

// ReadResponse fails unless the reply is sound from end to end: a list that is cut short would pass for its last page.
func (f Finder) ReadResponse(body []byte) (*Response, error) {
	response, lim := &Response{}, f.Limits
	var broken error
	room := keptEnvelopes * max(lim.Envelope, limits.Default().Envelope)
	keep := func(bytes int) bool {
		if room -= limits.Bytes(partSize + bytes); room < 0 {
			broken = fault.Exceeded("envelope", "the repository's reply has too many records, or they swell too much as they are read")
		}
		return broken == nil
	}
	s := f.source(func(item *Item, err error) bool {
		if _, oneRecord := errors.AsType[*wrappedError](err); oneRecord {
			response.Refused = append(response.Refused, err)
			return keep(len(err.Error()))
		}
		if broken = err; err != nil {
			return false
		}
		response.Items = append(response.Items, item)
		return keep(int(limits.Footprint(item.Record)))
	})
	s.status = func(e *xmltree.Element) {
		response.status = append(response.status, e)
		s.stopped = s.stopped || !keep(e.Budget().Held())
	}
	text, err := syntax.DecodeWhole(body, int(lim.Envelope))
	if broken = err; err == nil {
		s.readXML(text)
	}
	switch {
	case fault.Is(broken, fault.LimitExceeded):
		return nil, fault.From(broken)
	case len(response.status) == 0 && !fault.Is(broken, fault.BadRequest):
		return nil, fault.New(fault.Unavailable, "the repository's reply is neither OAI-PMH nor SRU; check its address")
	case broken != nil:
		return nil, fault.Wrap(broken, fault.Unavailable, "the repository's reply is malformed")
	}
	return response, nil
}
