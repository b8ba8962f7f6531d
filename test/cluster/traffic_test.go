//go:build cluster

package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The kinds of steady request.
const (
	searches = "search" // through the client-edge, to all three providers
	submits  = "submit" // through the client-edge
	logins   = "login"  // at the ca
	direct   = "direct" // signed and encrypted, to the federated provider
)

const requestTimeout = 30 * time.Second

// traffic keeps the deployment busy, and remembers all that it was promised.
type traffic struct {
	*client
	t              *testing.T
	honest, barred security.Credentials

	mu       sync.Mutex
	token    string
	tally    tally
	streak   map[string]int // successes in a row
	records  []string       // acknowledged
	serials  []string       // issued
	messages [][]byte       // accepted since the last audit
}

// tally is what happened during one fault.
type tally struct {
	requests   map[string]int
	failures   map[string][]error
	relogins   int
	misleading []error // failures that do not invite a retry or a login
}

func startTraffic(t *testing.T, c *client) *traffic {
	ctx := t.Context()
	tr := &traffic{client: c, t: t, honest: c.credentials(ctx, "alice"), barred: c.credentials(ctx, "bob")}
	must(c.searchDirectly(ctx, c.soap, tr.barred))
	ca := c.dial(mtls.CA, c.docker.of("ca")[0])
	defer ca.Close()
	must(eclv1.NewCAServiceClient(ca).Revoke(ctx, &eclv1.RevokeRequest{Target: &eclv1.RevokeRequest_User{User: "bob"}}))
	time.Sleep(time.Second) // the time within which a revocation is promised to take hold
	must(0, tr.signIn(ctx))
	tr.reset()

	var workers sync.WaitGroup
	t.Cleanup(workers.Wait)
	for kind, request := range map[string]func(context.Context) error{searches: tr.search, submits: tr.submit, logins: tr.login, direct: tr.direct} {
		workers.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
				ctx, cancel := context.WithTimeout(ctx, requestTimeout)
				tr.count(kind, request(ctx))
				cancel()
			}
		})
	}
	return tr
}

func (tr *traffic) locked(change func()) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	change()
}

func (tr *traffic) count(kind string, err error) {
	tr.locked(func() {
		if err != nil && !fault.From(err).Retryable() && !fault.Is(err, fault.NeedsCredentials) {
			tr.tally.misleading = append(tr.tally.misleading, err)
		}
		tr.tally.requests[kind]++
		if tr.streak[kind]++; err != nil {
			tr.streak[kind] = 0
			tr.tally.failures[kind] = append(tr.tally.failures[kind], fmt.Errorf("%s %w", time.Now().UTC().Format("15:04:05.000"), err))
		}
	})
}

// reset returns the tally, and starts a new one.
func (tr *traffic) reset() (past tally) {
	tr.locked(func() {
		past, tr.tally = tr.tally, tally{requests: map[string]int{}, failures: map[string][]error{}}
		tr.streak = map[string]int{}
	})
	return past
}

// awaitCalm waits until each kind of request has succeeded many times running.
func (tr *traffic) awaitCalm(t *testing.T) {
	t.Helper()
	tr.locked(func() { clear(tr.streak) })
	for deadline := time.Now().Add(patience); ; time.Sleep(200 * time.Millisecond) {
		var err error
		tr.locked(func() {
			for _, kind := range []string{searches, submits, logins, direct} {
				if failures := tr.tally.failures[kind]; tr.streak[kind] < 10 {
					err = errors.Join(err, fmt.Errorf("%s: %v", kind, failures[max(0, len(failures)-1):]))
				}
			}
		})
		if err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("no recovery: %v", err)
		}
	}
}

func (tr *traffic) signIn(ctx context.Context) error {
	login, err := tr.edge("").Login(ctx, &eclv1.EdgeServiceLoginRequest{User: "alice", Password: password})
	if err == nil {
		tr.locked(func() { tr.token, tr.tally.relogins = login.GetToken(), tr.tally.relogins+1 })
	}
	return err
}

func (tr *traffic) currentToken() (token string) {
	tr.locked(func() { token = tr.token })
	return token
}

func (tr *traffic) search(ctx context.Context) error {
	err := searchAll(ctx, tr.edge(tr.currentToken()))
	if fault.Is(err, fault.NeedsCredentials) {
		return errors.Join(err, tr.signIn(ctx))
	}
	return err
}

func searchAll(ctx context.Context, edge edgeclient.Session) error {
	page, err := edge.Search(ctx, &eclv1.SearchRequest{Query: "tectonics", Wait: durationpb.New(requestTimeout / 2)}, nil)
	if err != nil {
		return err
	}
	for _, p := range page.GetProviders() {
		if p.GetStatus() != eclv1.Status_STATUS_OK || p.GetTotal() != 1 {
			err = fmt.Errorf("%s: %s with %d results: %s", p.GetName(), p.GetStatus(), p.GetTotal(), p.GetMessage())
			if p.GetStatus() == eclv1.Status_STATUS_ERROR || p.GetStatus() == eclv1.Status_STATUS_TIMEOUT {
				return fault.New(fault.Unavailable, "%v", err)
			}
			return err
		}
	}
	if len(page.GetProviders()) != len(providers) {
		return fmt.Errorf("only %v were asked", page.GetProviders())
	}
	return nil
}

func (tr *traffic) submit(ctx context.Context) error {
	record := fmt.Appendf(nil, `<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">
		<dc:identifier>urn:example:%s</dc:identifier><dc:title>Lesson %[1]s</dc:title></dc>`, rand.Text())
	saved, err := tr.edge(tr.currentToken()).Submit(ctx, &eclv1.SubmitRequest{
		Provider: "federated", Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, SubmissionId: rand.Text(),
		Original: &eclv1.Original{MediaType: "application/xml", Content: record},
	}, nil)
	if err == nil {
		tr.locked(func() { tr.records = append(tr.records, saved.GetId()) })
	}
	return err
}

func (tr *traffic) login(ctx context.Context) error {
	time.Sleep(200 * time.Millisecond) // a password is costly to check
	grant, err := tr.authority().Login(ctx, issuance.Credentials{User: "alice", Password: password}, must(pki.NewKey(pki.P256)))
	if err == nil {
		tr.locked(func() { tr.serials = append(tr.serials, grant.Certificate.SerialNumber.Text(16)) })
	}
	return err
}

// direct makes an honest call, then sends an earlier one again and calls with a revoked CNC.
func (tr *traffic) direct(ctx context.Context) error {
	message, err := tr.searchDirectly(ctx, tr.soap, tr.honest)
	var last []byte
	tr.locked(func() {
		if err == nil {
			tr.messages = append(tr.messages, message)
		}
		if len(tr.messages) > 0 {
			last = tr.messages[len(tr.messages)-1]
		}
	})
	if last != nil && tr.resend(ctx, tr.soap, last) == nil {
		tr.t.Error("a replay was accepted")
	}
	if _, err := tr.searchDirectly(ctx, tr.soap, tr.barred); err == nil {
		tr.t.Error("a revoked CNC was accepted")
	}
	return err
}

// audit holds every replica to every promise made so far.
func (tr *traffic) audit(t *testing.T) {
	ctx := t.Context()
	var records, serials []string
	var messages [][]byte
	var remembered, doubted int
	tr.locked(func() { records, serials, messages, tr.messages = tr.records, tr.serials, tr.messages, nil })
	for _, p := range tr.docker.of("federated") {
		requireAll(t, p.name+" has lost records", records, tr.exported(ctx, p))
		replica := tr.through(p.at("soap"))
		for i := 0; i < len(messages); i += 1 + len(messages)/60 { // a sample, since each costs an RSA operation
			message := messages[i]
			err := tr.resend(ctx, replica, message)
			for ; fault.Is(err, fault.Throttled); err = tr.resend(ctx, replica, message) {
				time.Sleep(time.Second)
			}
			switch {
			case fault.Is(err, fault.Replay):
				remembered++
			case fault.Is(err, fault.Unavailable) && strings.Contains(err.Error(), "cannot tell"):
				doubted++
			case !fault.Is(err, fault.MessageExpired):
				t.Fatalf("a replay at %s: %v", p.name, err)
			}
		}
		if _, err := tr.searchDirectly(ctx, replica, tr.barred); !fault.Is(err, fault.InvalidToken) {
			t.Errorf("a revoked CNC at %s: %v", p.name, err)
		}
	}
	requireAll(t, "the ca has lost issuances", serials, tr.issued(ctx))
	t.Logf("compared %d records and %d issuances; replays refused: %d as seen, %d as older than the memory", len(records), len(serials), remembered, doubted)
	if remembered == 0 {
		t.Error("no replay was fresh enough to test the cache")
	}
}

func requireAll(t *testing.T, complaint string, promised []string, held map[string]bool) {
	t.Helper()
	if lost := slices.DeleteFunc(slices.Clone(promised), func(id string) bool { return held[id] }); len(lost) > 0 || len(promised) == 0 {
		t.Errorf("%s: %d of %d: %v", complaint, len(lost), len(promised), lost)
	}
}

func (tr *traffic) exported(ctx context.Context, p *pod) map[string]bool {
	provider, ids := tr.dial(mtls.Provider+"/"+p.service(), p), map[string]bool{}
	defer provider.Close()
	stream := must(eclv1.NewProviderServiceClient(provider).Export(ctx, &eclv1.ExportRequest{}))
	for batch, err := stream.Recv(); !errors.Is(err, io.EOF); batch, err = stream.Recv() {
		for _, record := range must(batch, err).GetRecords() {
			ids[record.GetId()] = true
		}
	}
	return ids
}

func (tr *traffic) issued(ctx context.Context) map[string]bool {
	ca, serials := tr.dial(mtls.CA, tr.docker.of("ca")[0]), map[string]bool{}
	defer ca.Close()
	stream := must(eclv1.NewCAServiceClient(ca).ListCertificates(ctx, &eclv1.ListCertificatesRequest{}))
	for item, err := stream.Recv(); !errors.Is(err, io.EOF); item, err = stream.Recv() {
		serials[must(item, err).GetCertificate().GetSerial()] = true
	}
	return serials
}

func (y tally) String() (text string) {
	for _, kind := range slices.Sorted(maps.Keys(y.requests)) {
		failures := y.failures[kind]
		text += fmt.Sprintf("\n%s: %d of %d failed", kind, len(failures), y.requests[kind])
		if len(failures) > 0 {
			text += fmt.Sprintf("\n  first: %v\n  last:  %v", failures[0], failures[len(failures)-1])
		}
	}
	return text
}
