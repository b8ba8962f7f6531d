package institution

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/bus/bustest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/test/testkit"
)

// untilThrottled returns how often ask succeeds, up to a thousand.
func untilThrottled(t *testing.T, says string, ask func() error) (granted int) {
	t.Helper()
	for ; granted < 1000; granted++ {
		if err := ask(); err != nil {
			Refused(t, "past the quota", err, fault.Throttled)
			testkit.Holds(t, err.Error(), says)
			break
		}
	}
	return granted
}

func TestOneUserHasAQuotaOfCertificatesAndSoOfRevocations(t *testing.T) {
	i := New(t)
	i.CAConfig.Quota.Certificates = 11
	client := i.Start().GRPC()
	bob := Login(t, client, "bob")
	testkit.Equal(t, "renewals", untilThrottled(t, "limit quota.certificates", func() error {
		_, err := client.Renew(t.Context(), bob, pkitest.ECKey(t), false)
		return err
	}), 9)
	testkit.Must(t, client.Logout(t.Context(), bob))
	testkit.Equal(t, "logins that renewals left", untilThrottled(t, "limit quota.certificates", func() error {
		grant, err := client.Login(t.Context(), issuance.Credentials{User: "Bob", Password: Password}, pkitest.ECKey(t))
		if err == nil {
			bob.Certificate, bob.Key = grant.Certificate, grant.Key
			testkit.Must(t, client.Logout(t.Context(), bob))
		}
		return err
	}), 1)
	// The certificates include the LAAC.
	for store, want := range map[bus.Store]struct{ entries, each uint64 }{bus.Certificates: {12, 700}, bus.Handles: {11, 256}, bus.Revocations: {11, 256}} {
		if state := bustest.State(t, i.Bus(mtls.CA), store); state.Msgs != want.entries || state.Bytes > want.entries*want.each {
			t.Errorf("%s has %d entries in %d bytes", store, state.Msgs, state.Bytes)
		}
	}
	Login(t, client, "alice")
	i.Advance(27 * time.Hour)
	Login(t, client, "bob")
}

func TestTheQuotaShrinksWithTheLedgersRoom(t *testing.T) {
	i := New(t)
	i.CAConfig.Lifetimes.Records = 24 * time.Hour
	i.Start()
	bustest.Cap(t, i.Bus(mtls.CA), bus.Handles, 256*8*120)
	client := i.Start().GRPC()
	bob := Login(t, client, "bob")
	if renewed := untilThrottled(t, "too many certificates", func() error {
		_, err := client.Renew(t.Context(), bob, pkitest.ECKey(t), true)
		return err
	}); renewed < 90 || renewed > 125 {
		t.Errorf("%d renewals, where the ledger has room for eight days of 120", renewed)
	}
	Login(t, client, "alice")
}

func TestOneUserHasAQuotaOfAssertionsAndSoOfAuditEvents(t *testing.T) {
	i := New(t)
	i.CAConfig.Quota.Assertions = 8
	client := i.Start().GRPC()
	for n, provider := range []string{Library, Museum} {
		testkit.Equal(t, provider, untilThrottled(t, "limit quota.assertions", func() error {
			_, err := client.Assert(t.Context(), Login(t, client, "bob"), issuance.AssertionRequest{Provider: provider})
			return err
		}), 4>>n)
	}
	testkit.Equal(t, "events", []int{len(i.Audited(audit.Resolve)), len(i.Audited(audit.Release))}, []int{6, 6})
	Released(t, client, Login(t, client, "alice"))
}

func TestAProviderCannotMakeClientsKeepLongNames(t *testing.T) {
	client := New(t).Start().GRPC()
	alice, names := Login(t, client, "alice"), slices.Repeat([]string{strings.Repeat("x", 1024)}, 17)
	Released(t, client, alice, names[:16]...)
	_, err := client.Assert(t.Context(), alice, issuance.AssertionRequest{Provider: Library, Required: names})
	Refused(t, "longer names", err, fault.BadRequest)
}

func TestAServiceHasAQuotaOfCertificates(t *testing.T) {
	i := New(t)
	i.Start()
	bustest.Cap(t, i.Bus(mtls.CA), bus.Handles, 1<<20)
	library := i.Start().As("provider/library")
	_, err := enrol(t, library, pkitest.RSAKey(t, 1), endpoint+strings.Repeat("x", 1024))
	Refused(t, "a long endpoint", err, fault.BadRequest)
	path := endpoint
	if enrolled := untilThrottled(t, "too many certificates", func() error {
		path += "x"
		_, err := enrol(t, library, pkitest.RSAKey(t, 1), path)
		return err
	}); enrolled < 99 || enrolled > 100 {
		t.Errorf("%d certificates from a small ledger", enrolled)
	}
	_, err = enrol(t, i.As("provider/museum"), pkitest.RSAKey(t, 1), endpoint)
	testkit.Must(t, err)
}

func TestOneUserLeavesTheReplayCachesForOthers(t *testing.T) {
	const capacity = 10_000
	i := New(t).Start()
	for _, service := range []string{mtls.CA, mtls.LAA} {
		bustest.Cap(t, i.Bus(service), bustest.Replay, capacity)
	}
	client := i.Start().GRPC()
	bob := Login(t, client, "bob")
	untilThrottled(t, `"replay" store`, func() error {
		_, err := client.Assert(t.Context(), bob, issuance.AssertionRequest{Provider: Library})
		return err
	})
	untilThrottled(t, `"replay" store`, func() error { // with a new CNC each time
		_, err := client.Renew(t.Context(), Login(t, client, "bob"), pkitest.ECKey(t), true)
		return err
	})
	for _, service := range []string{mtls.CA, mtls.LAA} {
		if held := bustest.State(t, i.Bus(service), bustest.Replay).Bytes; held > capacity*11/20 {
			t.Errorf("the %s's cache holds %d bytes", service, held)
		}
	}
	alice := Login(t, client, "alice")
	Released(t, client, alice)
	testkit.Must(t, client.Logout(t.Context(), alice))
}
