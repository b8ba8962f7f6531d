package oaipmh

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/records"
)

const (
	// requestTimeout is long because repositories build a page while the harvester waits.
	requestTimeout = 5 * time.Minute
	// maxPauses is how many times in a row one request heeds Retry-After before the attempt has failed.
	maxPauses = 10
	maxPause  = 24 * time.Hour
)

var errBadToken = errors.New("the repository no longer accepts its resumption token")

// request sends one request, pausing as the repository asks. An empty list is no error.
func (h *Harvester) request(ctx context.Context, arguments url.Values) (*records.Response, error) {
	for pauses := 0; ; pauses++ {
		attempt, cancel := context.WithTimeout(ctx, requestTimeout)
		response, err := records.Fetch(attempt, h.client, h.config.URL, arguments, h.limits)
		cancel()
		if err == nil {
			return response, protocolError(response)
		}
		pause := min(fault.From(err).RetryAfter, maxPause)
		if pause > 0 {
			if err := h.sleep(ctx, pause); err != nil {
				return nil, err
			}
		}
		if pause == 0 || pauses == maxPauses {
			return nil, err
		}
	}
}

// protocolError reads the errors of section 3.6.
func protocolError(response *records.Response) error {
	for _, e := range response.Status("error") {
		switch code := e.Attr("code"); code {
		case "noRecordsMatch":
		case "badResumptionToken":
			return errBadToken
		case "cannotDisseminateFormat":
			return errors.New("the repository does not have that format; set metadata_prefix to one that its ListMetadataFormats gives")
		default:
			return fmt.Errorf("the repository answered %.40q: %.200q", code, e.Trimmed())
		}
	}
	if len(response.Status("responseDate")) == 0 {
		return errors.New("the reply is not OAI-PMH; check the url")
	}
	return nil
}

// datestamp writes a time as finely as the repository allows (section 3.3.2).
func (h *Harvester) datestamp(ctx context.Context, t time.Time) (string, error) {
	response, err := h.request(ctx, url.Values{"verb": {"Identify"}})
	if err != nil {
		return "", err
	}
	if strings.Contains(response.Text("granularity"), "hh") {
		return t.UTC().Format(time.RFC3339), nil
	}
	return t.UTC().Format(time.DateOnly), nil
}

// list passes each page of a list to use, with the token that follows it. It starts at token, if there is one.
func (h *Harvester) list(ctx context.Context, verb, from, token string, use func(page *records.Response, next string) error) error {
	seen := map[[sha256.Size]byte]bool{}
	for {
		arguments := url.Values{"verb": {verb}, "resumptionToken": {token}}
		if token == "" {
			arguments = h.selection(verb, from)
		}
		page, err := h.request(ctx, arguments)
		if err != nil {
			return err
		}
		token = page.Text("resumptionToken")
		// A server-side cursor may keep one token for a whole list, so only the same page again is a loop.
		mark := sha256.Sum256([]byte(token + "\n" + firstID(page)))
		if seen[mark] {
			return errors.New("the repository's resumption tokens go round in a circle")
		}
		seen[mark] = true
		// The last page has an empty token, or none (section 3.5).
		if err := use(page, token); err != nil || token == "" {
			return err
		}
	}
}

func (h *Harvester) selection(verb, from string) url.Values {
	arguments := url.Values{"verb": {verb}, "metadataPrefix": {h.config.MetadataPrefix}}
	if h.config.Set != "" {
		arguments.Set("set", h.config.Set)
	}
	if from != "" {
		arguments.Set("from", from)
	}
	return arguments
}

func firstID(page *records.Response) string {
	if len(page.Items) > 0 {
		return page.Items[0].Record.GetId()
	}
	if headers := page.Status("header"); len(headers) > 0 {
		return records.HeaderID(headers[0])
	}
	return ""
}
