package security_test

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/bus/bustest"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func (s site) stored(store bus.Store) uint64 { return bustest.State(s.t, s.Bus, store).Bytes }

func TestAContextStoresOnlyVerifiedClaims(t *testing.T) {
	s := start(t, conversing(federated))
	call := s.converse()
	plain := s.stored(bus.Contexts)
	padding := "<ds:Object>" + strings.Repeat("x", 200_000) + "</ds:Object></ds:Signature>"
	call.Credentials.Assertion = []byte(s.replace(string(call.Credentials.Assertion), "</ds:Signature>", padding))
	s.acceptsInContext("with padding", call, false)
	caller := s.Caller().String()
	if s.acceptsInContext("in its context", call, true); s.Caller().String() != caller {
		t.Errorf("the caller was %s, and is %s", caller, s.Caller())
	}
	if padded := s.stored(bus.Contexts) - plain; plain > 4000 || padded > plain+20 { // the times' digits vary
		t.Errorf("a context takes %d bytes, and with padding %d", plain, padded)
	}
}

func TestHugeClaimsAreAnsweredButGetNoContext(t *testing.T) {
	s := start(t, conversing(federated))
	for _, c := range []struct {
		values int
		kept   bool
	}{{300, true}, {3000, false}} {
		call, before := s.Search(), s.stored(bus.Contexts)
		claims := s.Claims(call.Credentials.Identity)
		claims.Attributes = []*eclv1.Attribute{{Name: "isMemberOf", Values: slices.Repeat([]string{"urn:example:courses:geology:101"}, c.values)}}
		call.Credentials.Assertion, call.Conversation = s.Assert(claims, s.LAAC), new(security.Conversation)
		s.acceptsInContext("the first call", call, false)
		s.acceptsInContext("the second", call, c.kept)
		if got, grew := len(s.Caller().GetAttributes()[0].GetValues()), s.stored(bus.Contexts) > before; got != c.values || grew != c.kept {
			t.Errorf("of %d values the caller has %d; stored: %v", c.values, got, grew)
		}
	}
}

func TestAContextMeetsTheMembersPresentStanding(t *testing.T) {
	for name, change := range map[string]func(*trust.Federation){
		"it is removed":        func(f *trust.Federation) { f.Members = []*trust.Member{f.Member("south.example")} },
		"it is suspended":      func(f *trust.Federation) { f.Member("north.example").Suspended = true },
		"it loses the scope":   func(f *trust.Federation) { f.Member("north.example").Scopes = []string{"other.example"} },
		"its entity ID is new": func(f *trust.Federation) { f.Member("north.example").EntityID = "https://other.example/" },
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, conversing(federated))
			_, next := s.issue(s.Search())
			s.accepts("before", s.post(s.secure(next())))
			s.ChangeTrust(change)
			s.refuses("after", s.post(s.secure(next())), fault.BadContext, "")
			s.refuses("at a new replica", s.postTo(s.Listen(s.Serve(s.NewGuard())), s.secure(next())), fault.BadContext, "")
		})
	}
}

func TestAContextIsUnknownUnderAnotherFormatOrLegacySetting(t *testing.T) {
	s := start(t, conversing(account))
	context, next := s.issue(s.Search())
	s.accepts("at a like replica", s.postTo(s.Listen(s.Serve(s.NewGuard())), s.secure(next())))
	other := s.NewGuard()
	other.Legacy = true
	s.refuses("under another setting", s.postTo(s.Listen(s.Serve(other)), s.secure(next())), fault.BadContext, "")

	firstFormat, err := seal.NewKey([]byte(context.ID+" at "+s.Provider.GetId()), "security context 1")
	s.accepts("deriving the name", err)
	_, _, err = s.Guard.Contexts.Get(t.Context(), firstFormat.ID())
	if err == nil {
		t.Error("a replica that reads the first format would find it")
	}
}

// shrink caps a store, before the first request.
func (s site) shrink(store bus.Store, capacity int64) {
	bustest.Cap(s.t, s.Bus, store, capacity)
	replica := s.NewGuard()
	s.Guard.Contexts, s.Guard.Replays = replica.Contexts, replica.Replays
}

// from returns a replica at which every request comes from the address.
func (s site) from(address string) string {
	server := s.Serve(s.Guard)
	return s.Listen(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.RemoteAddr = address
		server.ServeHTTP(w, r)
	}))
}

func TestOneCNCAddressOrMemberLeavesContextsForOthers(t *testing.T) {
	const capacity = 160_000
	s := start(t, conversing(federated))
	s.shrink(bus.Contexts, capacity)
	granted := func(url string, call security.Call) bool {
		m, before := s.message(call), s.stored(bus.Contexts)
		m.Recipient, m.Header = s.PNC.Certificate, wss.ContextRequest()
		s.accepts("a search", s.postTo(url, s.secure(m)))
		return s.stored(bus.Contexts) > before
	}
	fill := func(who string, part float64, next func() (string, security.Call)) {
		for granted(next()) {
		}
		if held := float64(s.stored(bus.Contexts)); held > part*capacity || held < part*capacity*3/4 {
			t.Fatalf("%s has %.0f bytes, want nearly %.0f", who, held, part*capacity)
		}
	}
	home, guest, n := s.from("192.0.2.1:1"), s.Search(), byte(0)
	fill("one CNC", 9.0/32, func() (string, security.Call) { return home, guest })
	fill("one address", 9.0/16, func() (string, security.Call) { return home, s.Search() })
	fill("one member", 3.0/4, func() (string, security.Call) {
		n++
		return s.from(netip.AddrFrom4([4]byte{198, 51, 100, n}).String()), s.Search()
	})

	cnc := s.Federation.South.CNC("student")
	claims, neighbour := s.Claims(cnc), s.Search()
	claims.Issuer, claims.Attributes = trust.DefaultEntityID("south.example"), nil
	neighbour.Credentials = security.Credentials{Identity: cnc, Assertion: s.Assert(claims, s.Federation.South.LAAC())}
	if !granted(home, neighbour) {
		t.Error("another member's user got no context")
	}
}

func TestOneCNCLeavesTheReplayCacheForOthers(t *testing.T) {
	const capacity = 30_000
	s := start(t, conversing(federated))
	s.shrink(bustest.Replay, capacity)
	guest := s.converse()
	var err error
	for err == nil {
		err = s.call(guest)
	}
	s.refuses("past the share", err, fault.Throttled, `share of the service's "replay" store`)
	if held := s.stored(bustest.Replay); held > capacity/3 {
		t.Errorf("the cache holds %d bytes", held)
	}
	s.converse()
}

func TestAClientKeepsNoHugeContextIdentifier(t *testing.T) {
	s := start(t, conversing(federated))
	holder := s.Search().Credentials.Identity
	for size, kept := range map[int]bool{512: true, 513: false} {
		grant := wss.Grant{Context: wss.NewContext(), Expires: s.Now()}
		grant.ID = strings.Repeat("x", size)
		payload, err := grant.Payload(holder.Certificate, nil)
		s.accepts("writing", err)
		element, err := xmltree.Parse(payload, 20)
		s.accepts("parsing", err)
		if read, err := wss.ReadGrant(element, holder.Key); (read != nil) != kept {
			t.Errorf("an identifier of %d bytes: %v", size, err)
		}
	}
}
