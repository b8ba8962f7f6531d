package connectorcore

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func withoutPNC(d *eclv1.ProviderDescription) { d.Certificate = nil }

// rename has a site answer to an ID of its own choosing.
func (s *site) rename(member, name string, edits ...func(*eclv1.ProviderDescription)) {
	s.plain = edited(s.plain, edits...)
	s.plain.Id = pki.ProviderID(member, name)
	s.always(s.plain)
}

func TestARefusedMembersAnonymousProvidersGetNothing(t *testing.T) {
	edit := func(change func(*trust.Federation)) func(*desktop, *Session) *Session {
		return func(d *desktop, s *Session) *Session {
			f := trusttest.Federation(d.Federation)
			change(f)
			must(t, f.Save(d.trust.File.String()))
			must(t, s.catalogue.trust.Reload())
			return s
		}
	}
	for name, refuse := range map[string]func(*desktop, *Session) *Session{
		"denied":    func(d *desktop, _ *Session) *Session { d.trust.Deny = []string{d.South.ID}; return d.start() },
		"suspended": edit(func(f *trust.Federation) { f.Member("south.example").Suspended = true }),
		"left out":  edit(func(f *trust.Federation) { f.Members = f.Members[:1] }),
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesktop(t)
			listed, bare, unheard := d.site(d.South, "museum"), d.site(d.South, "maps"), d.site(d.South, "films")
			ours, outsider, foreigner := d.site(d.North, "library"), d.site(d.North, "open"), d.site(pkitest.New(t).North, "far")
			bare.rename(d.South.ID, "maps", withoutPNC)
			outsider.rename("outside.example", "open", withoutPNC)
			foreigner.rename("abroad.example", "far")
			d.lists(listed.signed(), ours.signed())
			d.config.Providers = []ProviderConfig{bare.configured(), unheard.configured(), outsider.configured(), foreigner.configured()}
			s := d.start()
			reaches(t, s, "museum", listed)
			reaches(t, s, "maps", bare)

			s = refuse(d, s)
			for _, provider := range []string{"museum", "maps", "films"} {
				fails(t, s, provider, "the member south.example is")
			}
			if barred := listings(t, s, (*eclv1.Listing).GetBarred); barred[museum] == "" || barred["library@north.example"] != "" {
				t.Errorf("barred: %q", barred)
			}
			d.lists(ours.signed())
			must(t, s.Refresh(t.Context()))
			fails(t, s, "museum", "the member south.example is")
			testkit.Equal(t, "requests", []int32{listed.searches.Load(), bare.searches.Load(), unheard.searches.Load() + unheard.explains.Load()}, []int32{1, 1, 0})
			reaches(t, s, "library", ours)
			reaches(t, s, "open", outsider)
			reaches(t, s, "far", foreigner)
		})
	}
}

func TestADeniedMemberCannotChooseAnotherID(t *testing.T) {
	d := newDesktop(t)
	d.trust.Deny = []string{d.South.ID}
	s := d.site(d.South, "museum")
	for _, member := range []string{d.North.ID, "outside.example"} {
		s.rename(member, "museum")
		for _, offered := range []*eclv1.ProviderDescription{s.plain, s.signed(), edited(s.plain, withoutPNC)} {
			d.lists(offered)
			fails(t, d.start(), "museum@"+member, "no provider is called")
		}
	}
	d.config.Providers = []ProviderConfig{s.configured()}
	fails(t, d.start(), "museum", "trust.deny")
	testkit.Equal(t, "searches", s.searches.Load(), 0)
	d.trust.Deny = nil
	reaches(t, d.start(), "museum", s)
}

func TestOpenProvidersOutlastTheFederationsMetadata(t *testing.T) {
	d := newDesktop(t)
	f := trusttest.Federation(d.Federation)
	f.MetadataURL, f.ValidUntil = "https://registry.example/?metadata", d.now().Add(time.Hour)
	must(t, f.Save(d.trust.File.String()))
	open, guarded := d.site(d.South, "museum"), d.site(d.South, "archive")
	guarded.explainsAs(func() (*eclv1.ProviderDescription, error) { return guarded.signed(federated), nil })
	d.lists(open.signed(), guarded.signed(federated))
	d.start()
	d.advance(2 * descriptionLife)
	reaches(t, d.start(), "museum", open)
	fails(t, d.start(), "archive", "expired")
}

func TestANamesakeTakesNoName(t *testing.T) {
	for name, meet := range map[string]func(*desktop, *site){
		"first seen by this release": func(d *desktop, s *site) { d.lists(s.signed()); d.start() },
		"stored by the first":        func(d *desktop, s *site) { d.storeAsReleased(s.plain, true) },
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesktop(t)
			first, namesake := d.site(d.South, "museum"), d.site(d.North, "museum")
			meet(d, first)
			d.lists(namesake.signed(), first.signed())
			s := d.start()
			reaches(t, s, "museum", first)
			reaches(t, s, "museum@north.example", namesake)
			testkit.Equal(t, "short names", listings(t, s, (*eclv1.Listing).GetShortName), map[string]string{museum: "museum", "museum@north.example": ""})

			for _, value := range []string{"Museum", museum} {
				page, err := s.Search(t.Context(), &eclv1.SearchRequest{Query: "tides", Filters: []*eclv1.Filter{{Field: "provider", Value: value}}}, nil)
				if err != nil || len(page.GetResults()) != 1 || page.GetResults()[0].GetSources()[0].GetProviderFullName() != museum {
					t.Errorf("the filter %s: got %v, %v", value, page, err)
				}
			}

			d.lists(namesake.signed())
			s = d.start()
			fails(t, s, "museum", museum+" is no longer listed")
			testkit.Equal(t, "names", listings(t, s, (*eclv1.Listing).GetName), map[string]string{"museum@north.example": "museum@north.example"})
		})
	}
}

func TestProvidersFirstSeenLatelyAreNew(t *testing.T) {
	d := newDesktop(t)
	inherited, first, slower, later := d.site(d.South, "maps"), d.site(d.South, "archive"), d.site(d.South, "films"), d.site(d.South, "museum")
	marked := func(when string, want ...string) {
		t.Helper()
		var got []string
		for name, isNew := range listings(t, d.start(), (*eclv1.Listing).GetNew) {
			if isNew {
				got = append(got, name)
			}
		}
		testkit.Equal(t, "the new providers "+when, got, want)
	}
	d.storeAsReleased(inherited.plain, true)
	d.lists(inherited.signed(), first.signed())
	marked("after an upgrade")
	d.lists(inherited.signed(), first.signed(), slower.signed())
	marked("while the deployment starts")
	d.advance(time.Hour)
	d.lists(inherited.signed(), first.signed(), slower.signed(), later.signed())
	marked("later", museum)
	d.advance(newFor)
	marked("two weeks on")
}

func TestANewProviderAwaitsApproval(t *testing.T) {
	d := newDesktop(t)
	inherited, inUse, newcomer, smuggled := d.site(d.South, "maps"), d.site(d.South, "archive"), d.site(d.South, "museum"), d.site(d.South, "films")
	d.storeAsReleased(inherited.plain, true)
	d.config.RequireApproval = true
	d.lists(inherited.signed())
	reaches(t, d.start(), "maps", inherited)
	d.config.RequireApproval = false
	d.lists(inherited.signed(), inUse.signed())
	d.start()

	d.config.RequireApproval = true
	d.lists(inherited.signed(), inUse.signed(), newcomer.plain, smuggled.plain)
	d.storeAsReleased(smuggled.plain, true) // by a replica that has yet to be upgraded
	s := d.start()
	reaches(t, s, "archive", inUse)
	fails(t, s, "museum", "not yet approved")
	fails(t, s, "films", "not yet approved")
	page, err := s.Search(t.Context(), &eclv1.SearchRequest{Query: "tides"}, nil)
	if err != nil || page.GetPartial() || len(page.GetProviders()) != 2 {
		t.Errorf("a search of all that are approved: got %v, %v", page, err)
	}
	testkit.Holds(t, listings(t, s, (*eclv1.Listing).GetBarred)[museum], "not yet approved")
	testkit.Equal(t, "requests to the newcomer", newcomer.explains.Load()+newcomer.searches.Load(), 0)

	d.config.Approved = []string{museum}
	reaches(t, d.start(), "museum", newcomer)
}

func TestOneMemberCannotFillTheCatalogue(t *testing.T) {
	d := newDesktop(t)
	d.limits.MemberProviders = 2
	a, b, c, theirs := d.site(d.South, "a"), d.site(d.South, "b"), d.site(d.South, "c"), d.site(d.North, "library")
	known := func(what string, want ...string) {
		t.Helper()
		var got []string
		for name, title := range listings(t, d.start(), title) {
			got = append(got, shortName(providerID(name))+" "+title[:3])
		}
		slices.Sort(got)
		testkit.Equal(t, what, got, want)
	}
	long := func(kib int) func(*eclv1.ProviderDescription) { return titled(strings.Repeat("x", kib<<10)) }

	d.lists(a.signed(), b.signed(), c.signed(), theirs.signed())
	known("past the number", "a The", "b The", "library The")
	d.lists(b.signed(), c.signed(), theirs.signed())
	known("after a withdrawal, which makes no room", "b The", "library The")
	d.lists(a.signed(long(20)), b.signed(long(20)), theirs.signed(long(20)))
	known("past the size", "a xxx", "b The", "library xxx")

	d.limits.MemberProviders = 100
	d.lists(c.signed(), edited(d.site(d.South, "d").plain, long(65)))
	known("with a higher limit, and one that is too large", "c The")
}
