package admission

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/protocol"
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

func TestUsersAtOneAddressShareThePlaces(t *testing.T) {
	const places = 4
	ended := make(chan struct{})
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-ended
	}))
	defer silent.Close()
	defer close(ended)
	s := newSite(t, func(cfg *daemon.Config) { cfg.SOAP.MaxRequests = places }, connectorcore.ProviderConfig{Name: "silent@south.example", URL: silent.URL})

	// beside keeps the target's places full of bob's searches while alice signs in and searches.
	beside := func(target *daemontest.Running, bobs func(context.Context), alices func() error) {
		used := func(want float64) func() error {
			return func() error {
				if got := target.Metric(t, `ecl_pool_used_ratio{pool="requests"}`); got != want {
					return fmt.Errorf("%v of them are used", got)
				}
				return nil
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		for range places {
			go bobs(ctx)
		}
		testkit.Eventually(t, "bob to hold every place", used(1))
		must(t, alices())
		cancel()
		testkit.Eventually(t, "bob to let go", used(0))
	}
	v := visitor{s, t.Context(), s.HTTP()}
	browser, err := v.signIn("bob", institution.Password)
	must(t, err)
	token, err := v.login("bob", institution.Password)
	must(t, err)
	beside(s.edge, func(ctx context.Context) {
		_, _, _ = post(visitor{s, ctx, v.http}, s.edge.URL, token, protocol.Search, &eclv1.SearchRequest{Query: "tides", Providers: []string{"silent"}})
	}, func() error {
		token, err := v.login("alice", institution.Password)
		return errors.Join(err, v.search(s.edge.URL, token))
	})
	beside(s.portal, func(ctx context.Context) {
		_ = visitor{s, ctx, browser.http}.get(s.portal.URL+"record?provider=silent&id=a", "")
	}, func() error {
		_, err := v.signIn("alice", institution.Password)
		return err
	})
}
