package find

import (
	"bytes"
	"errors"

	"ecl.example/ecl/internal/base/fault"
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

// leastPart is less than the shortest header or record that either protocol allows.
const leastPart = 64

// ReadResponse fails unless the reply is sound from end to end: a list that is cut short would pass for its last page.
func (f Finder) ReadResponse(body []byte) (*Response, error) {
	response, lim := &Response{}, f.Limits
	var broken error
	var size, parts int
	keep := func(bytes int) bool {
		if size, parts = size+bytes, parts+1; size > 2*int(lim.Envelope) || parts > int(lim.Envelope/leastPart) {
			broken = fault.Exceeded("envelope", "the repository's reply has too many records, or they come to more than twice %v", lim.Envelope)
		}
		return broken == nil
	}
	s := f.source(func(item *Item, err error) bool {
		if _, oneRecord := errors.AsType[*wrappedError](err); oneRecord {
			response.Refused = append(response.Refused, err)
			return keep(0)
		}
		if broken = err; err != nil {
			return false
		}
		response.Items = append(response.Items, item)
		return keep(len(item.Record.GetOriginal().GetContent()))
	})
	s.status = func(e *xmltree.Element) {
		response.status = append(response.status, e)
		s.stopped = s.stopped || !keep(0)
	}
	text, err := syntax.Decode(body, bytes.NewReader(nil), "")
	if broken = err; err == nil {
		s.readXML(syntax.NewWindow(text, int(lim.Envelope)))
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
