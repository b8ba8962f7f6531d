package records

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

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

// Fetch sends a request to an OAI-PMH or SRU server. Errors are faults that hold neither the address nor
// the query; where the server asks for a pause, they say how long.
func Fetch(ctx context.Context, client *http.Client, address string, arguments url.Values, lim limits.Limits) (*Response, error) {
	lim = lim.OrDefault()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, transportFault(err)
	}
	if request.URL.RawQuery != "" {
		request.URL.RawQuery += "&"
	}
	request.URL.RawQuery += strings.ReplaceAll(arguments.Encode(), "+", "%20") // only a form may write a space as +
	request.Header.Set("User-Agent", "ECL")
	reply, err := client.Do(request)
	if err != nil {
		return nil, transportFault(err)
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(io.LimitReader(reply.Body, int64(lim.Envelope)+1))
	if err != nil {
		return nil, transportFault(err)
	}
	if len(body) > int(lim.Envelope) {
		return nil, fault.Exceeded("envelope", "the repository's reply is larger than %v", lim.Envelope)
	}
	response, err := readResponse(body, lim)
	// Some servers send the protocol's own errors with an HTTP status of 4xx.
	explained := err == nil && reply.StatusCode/100 == 4 && len(response.Status("error"))+len(response.Status("diagnostic")) > 0
	if reply.StatusCode != http.StatusOK && !explained {
		refusal := fault.New(fault.Unavailable, "the repository answered with HTTP status %d", reply.StatusCode)
		refusal.RetryAfter = retryAfter(reply.Header)
		return nil, refusal
	}
	return response, err
}

func transportFault(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err
	}
	if known, ok := errors.AsType[*fault.Error](err); ok {
		return known
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return fault.Wrap(err, fault.Timeout, "the repository did not answer in time")
	}
	return fault.Wrap(err, fault.Unavailable, "the repository cannot be reached")
}

// retryAfter reads either form of RFC 9110 section 10.2.3. A date is measured by the server's own clock.
func retryAfter(header http.Header) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Duration(max(seconds, 1)) * time.Second
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		return time.Minute
	}
	return max(until.Sub(now), time.Second)
}

// leastPart is less than the shortest header or record that either protocol allows.
const leastPart = 64

// readResponse fails unless the reply is sound from end to end: a list that is cut short would pass for its last page.
func readResponse(body []byte, lim limits.Limits) (*Response, error) {
	response := &Response{}
	var broken error
	var size, parts int
	keep := func(bytes int) bool {
		if size, parts = size+bytes, parts+1; size > 2*int(lim.Envelope) || parts > int(lim.Envelope/leastPart) {
			broken = fault.Exceeded("envelope", "the repository's reply has too many records, or they come to more than twice %v", lim.Envelope)
		}
		return broken == nil
	}
	s := newSource(Options{Limits: lim}, func(item *Item, err error) bool {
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
		return nil, asFault(broken)
	case len(response.status) == 0 && !fault.Is(broken, fault.BadRequest):
		return nil, fault.New(fault.Unavailable, "the repository's reply is neither OAI-PMH nor SRU; check its address")
	case broken != nil:
		return nil, fault.Wrap(broken, fault.Unavailable, "the repository's reply is malformed")
	}
	return response, nil
}

// CheckAddress refuses what cannot be a server's base address.
func CheckAddress(address string) error {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return errors.New("give the server's base address, starting with https://")
	}
	if arguments := parsed.Query(); arguments.Has("verb") || arguments.Has("operation") || arguments.Has("query") {
		return errors.New("give the server's base address, without the request after the question mark")
	}
	return nil
}
