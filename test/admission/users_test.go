package admission

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/institution"
	"ecl.example/ecl/test/testkit"
)

// With the clocks stopped, no allowance grows back.
func TestOneUserCannotUseUpAnInstitutionsRequests(t *testing.T) {
	const allowance = 40
	now := time.Now()
	s := newSite(t, func(cfg *daemon.Config) {
		cfg.Throttle.Requests, cfg.Host.Now = allowance/2, func() time.Time { return now }
		if cfg.Throttle.TrustedProxies != nil { // the client-edge, to which a learning system speaks for both users
			cfg.Throttle.Exempt = cfg.Throttle.TrustedProxies
		}
	})
	v := visitor{s, t.Context(), s.HTTP()}
	alice, err := v.login("alice", institution.Password)
	must(t, err)
	bob, err := v.login("bob", institution.Password)
	must(t, err)

	outcomes := make([]error, 2*allowance)
	var searches sync.WaitGroup
	for i := range outcomes {
		searches.Go(func() { outcomes[i] = v.search(s.edge.URL, bob) })
	}
	searches.Wait()
	testkit.Holds(t, fmt.Sprint(outcomes), "<nil>", "more than your part")
	for range 5 {
		must(t, v.search(s.edge.URL, alice))
	}
}

// slow is a provider that reports each request but Explain, and answers none until it is told to.
type slow struct {
	connectorcore.ProviderConfig
	arrived chan bool
	answer  chan struct{}
}

func newSlow(t *testing.T) *slow {
	p := &slow{arrived: make(chan bool, 1000), answer: make(chan struct{})}
	server := httptest.NewServer(&soap.Server{Handle: func(ctx context.Context, req *soap.Request) (*soap.Response, error) {
		if req.Envelope.Payload().Local == protocol.Explain.Name {
			return req.Reply("", protocol.Explain.WriteResponse(&protocol.ExplainResponse{Providers: []*eclv1.ProviderDescription{{
				Id: pki.ProviderID("south.example", "slow"), Title: "Slow", Endpoint: p.URL, Profile: eclv1.Profile_PROFILE_ANONYMOUS,
				Operations: []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH, eclv1.Operation_OPERATION_REQUEST},
			}}})), nil
		}
		p.arrived <- true
		select {
		case <-p.answer:
		case <-ctx.Done():
		}
		return req.Reply("", protocol.Search.WriteResponse(&eclv1.SearchResponse{})), nil
	}})
	t.Cleanup(server.Close)
	p.Name, p.URL = "slow@south.example", server.URL
	return p
}

func (p *slow) await(t *testing.T, requests int) {
	t.Helper()
	for n := range requests {
		select {
		case <-p.arrived:
		case <-time.After(testkit.Patience):
			t.Fatalf("%d of %d requests reached the provider", n, requests)
		}
	}
}

func (v visitor) searchSlow(token string) error {
	found, _, err := post(v, v.edge.URL, token, protocol.Search, &eclv1.SearchRequest{Query: "tides", Providers: []string{"slow"}})
	if err == nil && found.GetProviders()[0].GetStatus() != eclv1.Status_STATUS_OK {
		return fmt.Errorf("the search found %v", found)
	}
	return err
}

func TestAClassBehindOneAddressIsServedAtOnce(t *testing.T) {
	const class = 200
	provider := newSlow(t)
	s := newSite(t, func(*daemon.Config) {}, provider.ProviderConfig)
	v := visitor{s, t.Context(), s.HTTP()}
	var searches errgroup.Group
	for range class {
		searches.Go(func() error { return v.searchSlow("") })
	}
	provider.await(t, class)
	close(provider.answer)
	must(t, searches.Wait())

	var downloads []net.Conn
	for range class {
		downloads = append(downloads, s.stranger.Send(s.portal.SOAP, downloadAtPortal))
	}
	for _, download := range downloads {
		must(t, download.SetDeadline(time.Now().Add(testkit.Patience)))
		status, err := bufio.NewReader(download).ReadString('\n')
		must(t, err)
		testkit.Holds(t, status, "200 OK")
	}
	testkit.Equal(t, "downloads that were cut off", shed(t, s.portal, "downloads"), 0.0)
}

func TestUsersAtOneAddressShareThePlaces(t *testing.T) {
	const places = 4
	provider := newSlow(t)
	s := newSite(t, func(cfg *daemon.Config) { cfg.SOAP.MaxRequests = places }, provider.ProviderConfig)

	// beside keeps the target's places full of bob's requests while alice signs in and searches.
	beside := func(target *daemontest.Running, bobs func(context.Context), alices func() error) {
		used := func() float64 { return target.Metric(t, `ecl_pool_used_ratio{pool="requests"}`) }
		testkit.Eventually(t, "every place to be free", func() error {
			if held := used() + s.edge.Metric(t, `ecl_pool_used_ratio{pool="requests"}`); held != 0 {
				return fmt.Errorf("%v of them are used", held)
			}
			return nil
		})
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		for range places {
			go bobs(ctx)
			provider.await(t, 1)
		}
		testkit.Equal(t, "the places that bob holds", used(), 1.0)
		must(t, alices())
	}
	v := visitor{s, t.Context(), s.HTTP()}
	browser, err := v.signIn("bob", institution.Password)
	must(t, err)
	token, err := v.login("bob", institution.Password)
	must(t, err)
	beside(s.edge, func(ctx context.Context) { _ = visitor{s, ctx, v.http}.searchSlow(token) }, func() error {
		token, err := v.login("alice", institution.Password)
		return errors.Join(err, v.search(s.edge.URL, token))
	})
	beside(s.portal, func(ctx context.Context) {
		_ = visitor{s, ctx, browser.http}.get(s.portal.URL+"record?provider=slow&id=a", "")
	}, func() error {
		_, err := v.signIn("alice", institution.Password)
		return err
	})
	_, _, err = post(v, s.edge.URL, token, protocol.UpdateProvider, &eclv1.UpdateProviderRequest{Provider: "slow", Selected: new(true)})
	must(t, err)
	beside(s.gateway, func(ctx context.Context) {
		_ = visitor{s, ctx, v.http}.searchBySRU(url.UserPassword("bob", institution.Password))
	}, func() error { return v.searchBySRU(url.UserPassword("alice", institution.Password)) })
}
