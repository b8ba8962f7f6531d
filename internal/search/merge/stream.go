package merge

import (
	"context"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/search/rank"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// blockSize is how many of a provider's results are reordered together. It equals the default page,
// so that the usual search fetches nothing that it could not show.
const blockSize = 10

const (
	// What one provider can send to a search, and how much of that it can make the search hold.
	envelopesSent, envelopesHeld = 8, 2
	// maxTotal keeps sums of claimed counts from overflowing.
	maxTotal        = 1 << 40
	maxMessageBytes = 1000
	maxIDBytes      = 1024
)

// A stream is what has been read from one provider.
type stream struct {
	Source
	// first is the first response without its results. It is nil until the provider answers.
	first   *eclv1.SearchResponse
	items   []*item
	ids     map[string]bool
	failure *fault.Error
	// complete says that the provider has no more results, and stopped that no more will be read.
	complete, stopped bool

	offset, pageSize int
	sent, held       limits.Bytes
}

// An item is one provider's result, measured.
type item struct {
	record      *eclv1.Record
	frequencies []int
	length      int
	key         rank.Key
	identities  []string
}

func (s *stream) clone() stream {
	clone := *s
	clone.items, clone.ids = slices.Clone(s.items), map[string]bool{}
	maps.Copy(clone.ids, s.ids)
	return clone
}

// hasMore reports whether reading again could give more results.
func (s *stream) hasMore() bool { return !s.stopped && s.failure == nil }

// read adds whole blocks: enough for wanted results, or as many as fit one page.
func (s *stream) read(ctx context.Context, p *plan, wanted int) {
	blocks := min((wanted+blockSize-1)/blockSize, max(s.pageSize/blockSize, 1))
	target := len(s.items) + blocks*blockSize
	matcher := rank.NewMatcher(p.Terms)
	for len(s.items) < target && s.hasMore() {
		count := min(target-len(s.items), s.pageSize, p.limits.PagingDepth-s.offset)
		response, err := s.Fetch(ctx, p.page(s.offset, count))
		switch {
		case err == nil:
			s.accept(p, matcher, response, count)
		case fault.From(err).Swelled && count > blockSize:
			s.pageSize = blockSize // each such reply is costly, so there is only one more try
		case count > 1 && isPageTooLarge(err):
			s.pageSize = count / 2
		default:
			s.failure = fault.From(err)
		}
	}
}

func isPageTooLarge(err error) bool {
	f := fault.From(err)
	return !f.Swelled && (f.Limit == "page_size" || f.Limit == "envelope")
}

func (s *stream) accept(p *plan, matcher *rank.Matcher, response *eclv1.SearchResponse, asked int) {
	results, before := response.GetResults(), len(s.items)
	results = results[:min(len(results), asked)]
	for _, result := range results {
		s.held += limits.Footprint(result.GetRecord())
	}
	s.sent += limits.Bytes(proto.Size(response))
	if s.sent > envelopesSent*p.limits.Envelope || s.held > envelopesHeld*max(p.limits.Envelope, limits.Default().Envelope) {
		s.failure = fault.Exceeded("envelope", "the results before this page are too large; narrow the search, or ask for brief records")
		return
	}
	if slices.ContainsFunc(response.GetResults(), func(r *eclv1.Result) bool { return isTooLarge(r.GetRecord(), p.limits) }) {
		s.failure = fault.Exceeded("record", "it sent a record that is larger than %v, or whose id is longer than %d bytes", p.limits.Record, maxIDBytes)
		return
	}
	if s.first == nil {
		s.first = &eclv1.SearchResponse{
			Total: response.GetTotal(), LowerBound: response.GetLowerBound(), Facets: response.GetFacets(), Statistics: response.GetStatistics(),
		}
	}
	for _, result := range results {
		// A record comes twice if the provider's list shifts between two fetches.
		if record := result.GetRecord(); record.GetId() != "" && !record.GetDeleted() && !s.ids[record.GetId()] {
			s.ids[strings.Clone(record.GetId())] = true
			s.items = append(s.items, newItem(record, matcher, p.Sort))
		}
	}
	s.offset += len(results)
	s.complete = len(results) == 0 || int64(s.offset) >= response.GetTotal() && !response.GetLowerBound()
	s.stopped = s.complete || len(s.items) == before || s.offset >= p.limits.PagingDepth
}

// isTooLarge measures as a provider does: the fields may be as large again as the original.
func isTooLarge(record *eclv1.Record, bounds limits.Limits) bool {
	original := len(record.GetOriginal().GetContent())
	const providersOwn = 2 * maxIDBytes // the collection, revision and package, which it adds later
	return len(record.GetId()) > maxIDBytes || max(original, proto.Size(record)-original-providersOwn) > int(bounds.Record)
}

func newItem(record *eclv1.Record, matcher *rank.Matcher, order eclv1.Sort) *item {
	it := &item{record: record, identities: identities(record)}
	it.frequencies, it.length = matcher.Measure(record)
	switch order {
	case eclv1.Sort_SORT_TITLE:
		it.key.Title = rank.TitleKey(record)
	case eclv1.Sort_SORT_NEWEST, eclv1.Sort_SORT_OLDEST:
		it.key.Date = rank.DateKey(record)
	}
	return it
}

// forget keeps of a result that comes before the page only what facets count.
func (s *stream) forget(it *item) {
	r := it.record
	it.record = &eclv1.Record{
		Id: strings.Clone(r.GetId()), Date: strings.Clone(r.GetDate()), Licence: strings.Clone(r.GetLicence()), TextLanguage: strings.Clone(r.GetTextLanguage()),
		Languages: cloneAll(r.GetLanguages()), Types: cloneAll(r.GetTypes()), Levels: cloneAll(r.GetLevels()),
	}
	s.held -= limits.Footprint(r) - limits.Footprint(it.record)
}

// cloneAll copies texts, which may share their memory with the rest of a reply.
func cloneAll(texts []string) []string {
	texts = slices.Clone(texts)
	for i, text := range texts {
		texts[i] = strings.Clone(text)
	}
	return texts
}

// total is the provider's claim, unless its results have shown otherwise.
func (s *stream) total() int64 {
	if s.complete {
		return int64(len(s.items))
	}
	return min(max(s.first.GetTotal(), int64(len(s.items))), maxTotal)
}

func (s *stream) status() *eclv1.ProviderStatus {
	status := &eclv1.ProviderStatus{Name: s.Name, FullName: s.FullName, Total: s.total()}
	if s.failure == nil {
		if s.first != nil || s.complete {
			status.Status = eclv1.Status_STATUS_OK
		}
		return status
	}
	status.Message = words.Truncate(s.failure.Message, maxMessageBytes)
	status.MissingAttributes = s.failure.MissingAttributes
	if outbound.IsWebAddress(s.failure.SignupURL) {
		status.SignupUrl = s.failure.SignupURL
	}
	switch s.failure.Code {
	case fault.Denied:
		status.Status = eclv1.Status_STATUS_DENIED
	case fault.NeedsCredentials, fault.FailedAuthentication:
		status.Status = eclv1.Status_STATUS_NEEDS_CREDENTIALS
	case fault.Timeout:
		status.Status = eclv1.Status_STATUS_TIMEOUT
	default:
		status.Status = eclv1.Status_STATUS_ERROR
	}
	return status
}
