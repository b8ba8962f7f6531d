//go:build bench

package bench

import (
	"context"
	"encoding/hex"
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/protocol/security/securitytest"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/test/peers/wss4j"
	"ecl.example/ecl/test/testkit"
)

var (
	warmUp  = flag.Int("warm-up", 10_000, "exchanges of each kind that WSS4J serves before it is measured")
	callers = flag.Int("callers", 4, "exchanges in flight at once")
)

// A counterpart is a provider in a process of its own. Both are sent the same messages, and every
// reply is decrypted and verified.
type counterpart struct {
	site     *securitytest.Site
	call     security.Call
	endpoint string
	pnc      pki.Identity
	context  *wss.Context
	pid      int
}

// newCounterpart returns the address to listen at, and the options that both programs take.
func newCounterpart(t *testing.T, site *securitytest.Site) (c *counterpart, address string, args []string) {
	address = testkit.FreeAddress(t)
	c = &counterpart{site: site, call: site.Search(), endpoint: "http://" + address + "/"}
	_, c.pnc = site.Describe(c.endpoint)
	certificate, key := pkitest.WriteIdentity(t, c.pnc)
	return c, address, []string{"--cert", certificate, "--key", key, "--body", wss4j.File("bench-response.xml")}
}

func startFixedReply(t *testing.T, site *securitytest.Site) *counterpart {
	c, address, args := newCounterpart(t, site)
	program := filepath.Join(t.TempDir(), "fixedreply")
	testkit.Output(t, "go", "build", "-tags", "bench", "-o", program, "./fixedreply")
	args = append(args, "--listen", address, "--data", t.TempDir(), "--trust", string(trusttest.Config(t, site.Federation).File))
	process := testkit.Start(t, exec.Command(program, args...))
	process.AwaitOutput("ready at")

	first := c.withRSA()
	first.Header = wss.ContextRequest()
	reply, err := c.exchange(first)
	must(t, err)
	for _, header := range reply.Headers {
		if grant, _ := wss.ReadGrant(header, c.call.Credentials.Identity.Key); grant != nil {
			c.context = grant.Context
		}
	}
	c.pid = process.PID()
	return c
}

func startWSS4J(t *testing.T, site *securitytest.Site) *counterpart {
	c, address, args := newCounterpart(t, site)
	c.context = wss.NewContext()
	c.pid = wss4j.Serve(t, address, slices.Concat(args, []string{
		"--trust", pkitest.WriteCertificates(t, trusttest.Federation(site.Federation).Certificates()...),
		"--sct-id", c.context.ID, "--sct-secret", hex.EncodeToString(c.context.Secret), "--require", "signed,encrypted,signed-headers",
	})...).PID()
	return c
}

func (c *counterpart) withRSA() wss.Message {
	return wss.Message{Assertion: c.call.Credentials.Assertion, Signer: &c.call.Credentials.Identity, Recipient: c.pnc.Certificate}
}

func (c *counterpart) inContext() wss.Message {
	return wss.Message{Context: c.context, WithinContext: true}
}

func (c *counterpart) exchange(m wss.Message) (*wss.Received, error) {
	m.Addressing = soap.Addressing{To: c.endpoint, Action: c.call.Action, MessageID: soap.NewMessageID()}
	m.Now, m.Body, m.Canonical, m.HideSignature = time.Now(), c.call.Body, true, true
	request, err := m.Secure()
	if err != nil {
		return nil, err
	}
	answer, err := c.site.Client.SOAP.Post(context.Background(), c.endpoint, m.Version, c.call.Action, request.Envelope, nil)
	if err != nil {
		return nil, err
	}
	receiver := wss.Receiver{
		Keys:   []pki.Identity{c.call.Credentials.Identity},
		Secret: func(string) ([]byte, error) { return c.context.Secret, nil },
	}
	reply, err := receiver.Open(answer.Envelope, time.Now())
	if err == nil && (!reply.Signed() || !reply.Encrypted || reply.Addressing.RelatesTo != m.Addressing.MessageID || len(reply.Payload.Elements()) != 10) {
		err = fmt.Errorf("the reply is %+v", reply)
	}
	return reply, err
}

// cost returns a measurement of the provider's CPU time for each of n exchanges.
func (c *counterpart) cost(t *testing.T, n int, m wss.Message) func() time.Duration {
	return func() time.Duration {
		before := cpu(t, c.pid)
		var group errgroup.Group
		group.SetLimit(*callers)
		for range n {
			group.Go(func() error { _, err := c.exchange(m); return err })
		}
		must(t, group.Wait())
		return (cpu(t, c.pid) - before) / time.Duration(n)
	}
}

func TestExchange(t *testing.T) {
	site := securitytest.Start(t, securitytest.Options{Profile: securitytest.Federated})
	ours, theirs := startFixedReply(t, site), startWSS4J(t, site)
	theirs.cost(t, *warmUp, theirs.inContext())()
	theirs.cost(t, *warmUp, theirs.withRSA())()
	m := medians(
		ours.cost(t, 1000, ours.withRSA()), theirs.cost(t, 1000, theirs.withRSA()),
		ours.cost(t, 5000, ours.inContext()), theirs.cost(t, 5000, theirs.inContext()),
	)
	compare := func(measure string, ours, theirs time.Duration, target float64) {
		times := float64(theirs) / float64(ours)
		report(t, row{
			Measure: measure, ECL: fmt.Sprintf("%s (%.1f×)", microseconds(ours), times), Peer: "WSS4J " + microseconds(theirs),
			Target: fmt.Sprintf("%g× less", target), Met: times >= target,
		})
	}
	compare("Exchange, RSA in every message", m[0], m[1], 1.5)
	compare("Exchange in a context, against RSA", m[2], m[1], 10)
	compare("Exchange in a context, against derived keys", m[2], m[3], 3)
	report(t, row{
		Measure: "Memory after the exchanges",
		ECL:     fmt.Sprintf("%.0f MB", peakMegabytes(t, ours.pid)), Peer: fmt.Sprintf("WSS4J %.0f MB", peakMegabytes(t, theirs.pid)),
	})
}
