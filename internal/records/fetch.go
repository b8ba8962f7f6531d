package records

import (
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
	"ecl.example/ecl/internal/records/find"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Response is a whole reply of an OAI-PMH or SRU server.
type Response = find.Response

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
	response, err := finder(Options{Limits: lim}).ReadResponse(body)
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

// HeaderID returns the identifier that a record with this OAI-PMH header is given.
func HeaderID(header *xmltree.Element) string { return find.HeaderID(header) }
