package ca

import (
	"context"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/test/testkit"
)

// withQuota returns as much of a ca as comes after an identity provider's or a realm's word is checked.
func withQuota(t *testing.T, certificates int) (context.Context, *certifier) {
	rt := &daemon.Runtime{Bus: daemontest.New(t, pkitest.New(t)).Bus(mtls.CA), Now: time.Now}
	l, err := openLedger(t.Context(), rt, time.Hour)
	testkit.Must(t, err)
	sealer, err := seal.NewKey(make([]byte, 32), "test")
	testkit.Must(t, err)
	return t.Context(), &certifier{
		ledger: l, quota: newQuota(Quota{Certificates: certificates}, l), secret: &secret{sealer: sealer}, lifetimes: Lifetimes{}.orDefault(), now: time.Now,
	}
}

func TestASignOnIsChargedForItsAttributes(t *testing.T) {
	ctx, c := withQuota(t, 250)
	for _, step := range []struct {
		bytes int
		want  fault.Code
	}{{300 << 10, fault.InvalidToken}, {200 << 10, ""}, {200 << 10, fault.Throttled}, {1, ""}} {
		user := &directory.User{ID: "bob", Attributes: map[string][]string{"displayName": {strings.Repeat("x", step.bytes)}}}
		if _, err := c.startLogin(ctx, &person{User: user, signedOn: true}); (err != nil || step.want != "") && !fault.Is(err, step.want) {
			t.Errorf("%d bytes: got %v, want %q", step.bytes, err, step.want)
		}
	}
}

func TestSpentTokensHaveAQuotaThatReplaysDoNotUse(t *testing.T) {
	ctx, c := withQuota(t, 2)
	for n, step := range []struct {
		user, token string
		want        fault.Code
	}{{"bob", "1", ""}, {"bob", "1", fault.Replay}, {"bob", "1", fault.Replay}, {"bob", "2", ""}, {"bob", "3", fault.Throttled}, {"alice", "3", ""}} {
		if err := c.spend(ctx, step.user, step.token, time.Now()); (err != nil || step.want != "") && !fault.Is(err, step.want) {
			t.Errorf("step %d: got %v, want %q", n, err, step.want)
		}
	}
}
