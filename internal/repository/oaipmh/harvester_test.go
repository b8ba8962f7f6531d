package oaipmh

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// memoryStore holds titles by identifier, for one replica.
type memoryStore struct {
	titles map[string]string
	state  map[string][]byte
}

func (m *memoryStore) Put(_ context.Context, records []*eclv1.Record) ([]*eclv1.ImportResult, error) {
	for _, record := range records {
		if m.titles[record.Id] = record.Title; record.Deleted {
			delete(m.titles, record.Id)
		}
	}
	return make([]*eclv1.ImportResult, len(records)), nil
}

func (m *memoryStore) IDs(context.Context, string) ([]string, error) {
	return slices.Sorted(maps.Keys(m.titles)), nil
}

func (m *memoryStore) State(_ context.Context, key string) ([]byte, error) { return m.state[key], nil }

func (m *memoryStore) SetState(_ context.Context, key string, value []byte) error {
	m.state[key] = value
	return nil
}

func (m *memoryStore) Lead(ctx context.Context, _ string, work func(context.Context) error) error {
	return work(ctx)
}

// step is the next thing that a harvester must do: send a request, or pause.
type step struct {
	request    string
	status     int
	retryAfter string
	body       string
	pause      time.Duration
}

func reply(content string) string {
	return `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/" xmlns:dc="http://purl.org/dc/elements/1.1/">` +
		`<responseDate>2026-03-02T10:00:00Z</responseDate>` + content + `</OAI-PMH>`
}

// page lists records; one whose name starts with "-" is deleted.
func page(token string, names ...string) string {
	var list strings.Builder
	for _, name := range names {
		if id, deleted := strings.CutPrefix(name, "-"); deleted {
			fmt.Fprintf(&list, `<record><header status="deleted"><identifier>%s</identifier></header></record>`, id)
		} else {
			fmt.Fprintf(&list, `<record><header><identifier>%c</identifier></header><metadata><dc:dc><dc:title>%s</dc:title></dc:dc></metadata></record>`, name[0], name)
		}
	}
	return reply("<ListRecords>" + list.String() + "<resumptionToken>" + token + "</resumptionToken></ListRecords>")
}

const (
	listAll  = "metadataPrefix=oai_dc&verb=ListRecords"
	listNext = "resumptionToken=t%2B1&verb=ListRecords"
)

// scene runs harvesters on a clock that moves only when they pause.
type scene struct {
	*memoryStore
	t      *testing.T
	config Config
	now    time.Time
	steps  chan step
	log    strings.Builder
}

func newScene(t *testing.T) *scene {
	s := &scene{memoryStore: &memoryStore{map[string]string{}, map[string][]byte{}}, t: t, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.config = Config{URL: server.URL, Collection: "harvested"}
	return s
}

func (s *scene) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	next := <-s.steps
	if r.URL.RawQuery != next.request {
		s.t.Errorf("got the request %q, want %+v", r.URL.RawQuery, next)
	}
	if next.status != 0 {
		w.Header().Set("Date", "Mon, 02 Mar 2026 10:00:00 GMT")
		w.Header().Set("Retry-After", next.retryAfter)
		w.WriteHeader(next.status)
	}
	fmt.Fprint(w, next.body)
}

// play starts a new harvester, and stops it at the last step, which is a pause. It then checks the titles held.
func (s *scene) play(titles string, steps ...step) {
	s.t.Helper()
	s.steps = make(chan step, len(steps))
	for _, next := range steps {
		s.steps <- next
	}
	close(s.steps)
	ctx, stop := context.WithCancel(s.t.Context())
	defer stop()
	h := New(s.config, Options{
		Store: s, Client: http.DefaultClient, Limits: limits.Limits{Envelope: 4 * limits.KiB},
		Log: slog.New(slog.NewTextHandler(&s.log, nil)), Now: func() time.Time { return s.now },
	})
	h.sleep = func(ctx context.Context, d time.Duration) error {
		if next := <-s.steps; next.pause != d {
			s.t.Errorf("paused for %v, want %+v", d, next)
		}
		if len(s.steps) == 0 {
			stop()
		} else {
			s.now = s.now.Add(d)
		}
		return ctx.Err()
	}
	if err := h.Run(ctx); err != nil {
		s.t.Error(err)
	}
	if got := strings.Join(slices.Sorted(maps.Values(s.titles)), " "); got != titles {
		s.t.Errorf("the store holds %q, want %q\n%s", got, titles, &s.log)
	}
}

func TestLaterHarvestsAskOnlyForChanges(t *testing.T) {
	for granularity, from := range map[string]string{"YYYY-MM-DD": "2026-03-02", "YYYY-MM-DDThh:mm:ssZ": "2026-03-02T09%3A00%3A00Z"} {
		identify := step{request: "verb=Identify", body: reply("<Identify><granularity>" + granularity + "</granularity></Identify>")}
		newScene(t).play("a2 c",
			step{request: listAll, body: page("t+1", "a")},
			// The time of a pass is that of its first page, or changes made meanwhile would be missed.
			step{request: listNext, body: strings.Replace(page("", "b", "c"), "2026-03-02", "2026-03-03", 1)},
			step{pause: defaultInterval}, identify,
			step{request: "from=" + from + "&" + listAll, body: page("", "a2", "-b")},
			step{pause: defaultInterval}, identify,
			step{request: "from=" + from + "&" + listAll, body: reply(`<error code="noRecordsMatch"/>`)},
			step{pause: defaultInterval})
	}
}

// Section 3.1.1.3 has a space as %20. Not every repository reads a + as one.
func TestATokenIsSentBackAsItCame(t *testing.T) {
	newScene(t).play("a b", step{request: listAll, body: page("2026-03-02 10:00&amp;é+", "a")},
		step{request: "resumptionToken=2026-03-02%2010%3A00%26%C3%A9%2B&verb=ListRecords", body: page("", "b")}, step{pause: defaultInterval})
}

func TestRetryAfter(t *testing.T) {
	newScene(t).play("a",
		step{request: listAll, status: 503, retryAfter: "120"}, step{pause: 2 * time.Minute},
		step{request: listAll, status: 429, retryAfter: "Mon, 02 Mar 2026 10:00:30 GMT"}, step{pause: 30 * time.Second},
		step{request: listAll, body: page("", "a")}, step{pause: defaultInterval})
}

func TestAnotherReplicaResumesAfterAFailure(t *testing.T) {
	whole := page("", "b", "c")
	for cause, failure := range map[string]step{
		"HTTP status 500":         {status: 500},
		"cut short":               {body: whole[:len(whole)/2]},
		"neither OAI-PMH nor SRU": {body: "<html><body>Down for maintenance</body></html>"},
		"limit envelope":          {body: page("", strings.Repeat("b", 5000))},
		"badArgument":             {status: 400, body: reply(`<error code="badArgument"/>`)},
		"circle":                  {body: page("t+1", "a")},
	} {
		t.Run(cause, func(t *testing.T) {
			s := newScene(t)
			failure.request = listNext
			s.play("a", step{request: listAll, body: page("t+1", "a")}, failure, step{pause: firstBackOff})
			if !strings.Contains(s.log.String(), cause) {
				t.Errorf("the log does not give the cause: %s", &s.log)
			}
			s.play("a b c", step{request: listNext, body: whole}, step{pause: defaultInterval})
			s.now = s.now.Add(time.Hour)
			s.play("a b c", step{pause: defaultInterval - time.Hour})
		})
	}
}

func TestAnExpiredTokenStartsThePassAgain(t *testing.T) {
	newScene(t).play("a b",
		step{request: listAll, body: page("t+1", "a")}, step{request: listNext, status: 502}, step{pause: firstBackOff},
		step{request: listNext, body: reply(`<error code="badResumptionToken"/>`)},
		step{request: listAll, body: page("", "a", "b")}, step{pause: defaultInterval})
}

func TestATokenThatKeepsFailingIsGivenUp(t *testing.T) {
	steps := []step{{request: listAll, body: page("t+1", "a")}}
	for i := range tokenAttempts {
		steps = append(steps, step{request: listNext, status: 500}, step{pause: firstBackOff << (2 * i)})
	}
	newScene(t).play("a b", append(steps, step{request: listAll, body: page("", "b")}, step{pause: defaultInterval})...)
}

func TestABadRecordDoesNotStopTheHarvest(t *testing.T) {
	s := newScene(t)
	s.config.Set, s.config.MetadataPrefix = "open", "lom"
	s.play("a c", step{request: "metadataPrefix=lom&set=open&verb=ListRecords", body: page("", "a", "b<br>", "c")}, step{pause: defaultInterval})
	if !strings.Contains(s.log.String(), "record b:") {
		t.Errorf("the log does not name the record: %s", &s.log)
	}
}

func TestPruning(t *testing.T) {
	const listIDs = "metadataPrefix=oai_dc&verb=ListIdentifiers"
	s := newScene(t)
	s.config.PruneInterval = time.Hour
	s.play("a b c",
		step{request: listAll, body: page("", "a", "b", "c")},
		step{request: listIDs, body: reply(`<error code="noRecordsMatch"/>`)}, step{pause: firstBackOff})
	s.play("b",
		step{request: listIDs, body: reply(`<ListIdentifiers><header status="deleted"><identifier>a</identifier></header><resumptionToken>u</resumptionToken></ListIdentifiers>`)},
		step{request: "resumptionToken=u&verb=ListIdentifiers", body: reply(`<ListIdentifiers><header><identifier> b </identifier></header></ListIdentifiers>`)},
		step{pause: time.Hour})
}

func TestNewerProgressIsLeftAlone(t *testing.T) {
	s := newScene(t)
	s.state[New(s.config, Options{Log: slog.Default()}).config.key()] = []byte(`{"version": 2}`)
	if s.play("", step{pause: firstBackOff}); !strings.Contains(s.log.String(), "upgrade ECL") {
		t.Errorf("the log says %s", &s.log)
	}
}

func TestValidate(t *testing.T) {
	if err := (Config{URL: "https://repo.example/oai?db=1", Collection: "c"}).Validate(); err != nil {
		t.Error(err)
	}
	err := Config{URL: "https://repo.example/oai?verb=Identify", Interval: -1}.Validate()
	for _, key := range []string{"url:", "collection:", "interval"} {
		if !strings.Contains(fmt.Sprint(err), key) {
			t.Errorf("%v does not mention %s", err, key)
		}
	}
}
