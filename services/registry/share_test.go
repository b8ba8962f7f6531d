package registry

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/uddi"
)

func TestOneMemberCannotFillTheRegistry(t *testing.T) {
	w := newWorld(t)
	r := w.start(func(c *Config) { c.Limits.MemberProviders = 2 })
	as := func(s *site) *uddi.Client {
		client := r.byUDDI(s.pnc)
		client.Now = func() time.Time { return time.Now().Add(time.Duration(w.ahead.Load())) }
		return client
	}
	publish := func(s *site) error { return as(s).Publish(t.Context(), s.ProviderDescription) }
	a, b, c, theirs := w.site(w.North, "a"), w.site(w.North, "b"), w.site(w.North, "c"), w.site(w.South, "museum")
	w.must(publish(a))
	w.must(publish(b))
	w.refused(publish(c), fault.LimitExceeded, "member_providers")
	_, err := r.saveBusiness(r.login("ann"), uddi.Business{Names: named("North"), Services: []uddi.Service{uddi.ProviderService(c.ProviderDescription)}})
	w.refused(err, fault.LimitExceeded, "member_providers")
	w.must(publish(theirs))

	for _, s := range []*site{a, b, theirs} {
		s.Summary = strings.Repeat("long ", 4000)
	}
	w.must(publish(a))
	w.refused(publish(b), fault.LimitExceeded, "together")
	w.must(publish(theirs))

	w.must(as(a).Withdraw(t.Context(), a.GetId()))
	w.refused(publish(c), fault.LimitExceeded, "a day later")
	w.ahead.Store(int64(vacancyLife + time.Minute))
	w.must(publish(c))
	r.lists("The b", "The c", "The museum")
}

func TestLargeEntriesHideNoOthers(t *testing.T) {
	w := newWorld(t)
	r := w.start()
	for _, s := range []*site{w.site(w.North, "a"), w.site(w.North, "b"), w.site(w.South, "c")} {
		s.Summary = strings.Repeat("long ", 4000)
		w.must(r.byUDDI(s.pnc).Publish(t.Context(), s.ProviderDescription))
	}
	client := r.byUDDI(pki.Identity{})
	client.SOAP.Limits.Envelope = 32 * limits.KiB
	if found, err := client.Find(t.Context(), ""); err != nil || len(found) != 3 {
		t.Errorf("found %d, %v", len(found), err)
	}
}

func TestAProofPassesThroughEitherTransport(t *testing.T) {
	w := newWorld(t)
	r, library := w.start(), w.site(w.North, "library")
	for _, publisher := range []uddi.Publisher{r.byGRPC(mtls.Admin), r.byUDDI(library.pnc)} {
		signed, err := protocol.SignDescription(library.ProviderDescription, library.pnc, time.Now())
		w.must(err)
		w.must(publisher.Publish(t.Context(), signed))
		for _, finder := range []uddi.Finder{r.byGRPC(mtls.ClientEdge), r.byUDDI(pki.Identity{})} {
			found, err := finder.Find(t.Context(), "")
			if err != nil || len(found) != 1 || !proto.Equal(found[0].GetDescription(), signed) {
				t.Errorf("from %T to %T: got %v, %v", publisher, finder, found, err)
			}
		}
	}
}
