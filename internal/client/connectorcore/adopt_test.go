package connectorcore

import (
	"bytes"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

const museum = "museum@south.example"

func TestOnlyWhatWasSignedIsUsed(t *testing.T) {
	d := newDesktop(t)
	genuine, elsewhere := d.site(d.South, "museum"), d.site(d.South, "museum")
	d.lists(edited(genuine.signed(), titled("Forged"), func(d *eclv1.ProviderDescription) { d.Endpoint = elsewhere.plain.GetEndpoint() }))
	s := d.start()
	reaches(t, s, "museum", genuine)
	testkit.Equal(t, "the titles", listings(t, s, title), map[string]string{museum: "The museum"})
	testkit.Equal(t, "Explains, which a signed entry spares", genuine.explains.Load(), 0)
}

func TestAnUnsignedDescriptionIsRefusedOnceAProviderHasSigned(t *testing.T) {
	d := newDesktop(t)
	genuine, former := d.site(d.South, "museum"), d.site(d.South, "museum")
	former.always(former.plain) // whoever has its old address now, while the PNC for that is good
	d.lists(genuine.signed())
	d.start()

	for name, change := range map[string]func(){
		"the registry redirects it": func() { d.lists(former.plain) },
		"the registry drops it for a while": func() {
			d.lists()
			fails(t, d.start(), "museum", "no longer listed")
			d.lists(former.plain)
		},
		"an older replica stores the redirection": func() { d.storeAsReleased(former.plain, true); d.lists(former.plain) },
	} {
		change()
		reaches(t, d.start(), "museum", genuine)
		testkit.Equal(t, name+": searches sent elsewhere", former.searches.Load(), 0)
	}

	// The provider goes back to a release that does not sign.
	genuine.always(genuine.plain)
	d.lists(genuine.plain)
	reaches(t, d.start(), "museum", genuine)
	d.advance(descriptionLife + time.Minute)
	fails(t, d.start(), "museum", "unsigned: true")
	d.config.Providers = []ProviderConfig{genuine.configured()}
	fails(t, d.start(), "museum", "unsigned: true")
	d.config.Providers[0].Unsigned = true
	reaches(t, d.start(), "museum", genuine)
	d.config.Providers = nil
	fails(t, d.start(), "museum", "unsigned: true")
	genuine.always(genuine.signed())
	reaches(t, d.start(), "museum", genuine)
}

func TestAnOlderSignedDescriptionIsNotReplayed(t *testing.T) {
	d := newDesktop(t)
	former, present := d.site(d.South, "museum"), d.site(d.South, "museum")
	old := former.signed()
	former.always(old)
	d.lists(old)
	reaches(t, d.start(), "museum", former)
	d.lists(present.signed())
	reaches(t, d.start(), "museum", present)
	d.lists(old)
	reaches(t, d.start(), "museum", present)

	// A connector that has seen nothing newer goes by the date.
	d.folder = &Folder{Path: t.TempDir()}
	d.advance(descriptionLife + time.Minute)
	fails(t, d.start(), "museum", "more than a day")
	former.always(former.plain)
	fails(t, d.start(), "museum", "used to sign")
	testkit.Equal(t, "searches at the former address", former.searches.Load(), 1)
}

func TestAClockThatRanAheadDoesNotFixADescription(t *testing.T) {
	d := newDesktop(t)
	s := d.site(d.South, "museum")
	d.advance(time.Hour)
	d.lists(s.signed(titled("Early")))
	d.advance(-time.Hour)
	d.start()
	d.lists(s.signed())
	testkit.Equal(t, "the titles", listings(t, d.start(), title), map[string]string{museum: "The museum"})
}

func TestExplainUndoesARegistryThatRemovesTheSignature(t *testing.T) {
	d := newDesktop(t)
	guarded, open := d.site(d.South, "archive"), d.site(d.South, "museum")
	guarded.explainsAs(func() (*eclv1.ProviderDescription, error) { return nil, fault.Overloaded("it") })
	d.lists(guarded.plain, edited(open.plain, federated, titled("Forged")))
	s := d.start()

	fails(t, s, "archive", "overloaded")
	guarded.always(guarded.signed(federated))
	fails(t, s, "archive", "log in")
	testkit.Equal(t, "queries sent as the registry said", guarded.searches.Load(), 0)
	reaches(t, s, "museum", open)
	testkit.Equal(t, "the title", listings(t, s, title)[museum], "The museum")
}

func TestAProviderThatDoesNotSignIsUsedOnlyWhereItsPNCSays(t *testing.T) {
	d := newDesktop(t)
	released, foreign, elsewhere := d.site(d.South, "museum"), d.site(d.South, "maps"), d.site(d.North, "museum")
	released.always(released.plain)
	foreign.explainsAs(func() (*eclv1.ProviderDescription, error) { return nil, fault.New(fault.Unsupported, "no Explain") })
	redirect := func(d *eclv1.ProviderDescription) { d.Endpoint = elsewhere.plain.GetEndpoint() }
	for _, forged := range []*eclv1.ProviderDescription{
		edited(released.plain, redirect),
		edited(released.plain, redirect, func(d *eclv1.ProviderDescription) { d.Certificate = nil }),
		edited(elsewhere.plain, func(d *eclv1.ProviderDescription) { d.Id = released.plain.GetId() }),
	} {
		d.lists(forged)
		fails(t, d.start(), "museum", "no provider is called")
	}

	d.lists(released.plain, foreign.plain)
	for range 2 {
		reaches(t, d.start(), "museum", released)
		reaches(t, d.start(), "maps", foreign)
	}
	testkit.Equal(t, "Explains", []int32{released.explains.Load(), foreign.explains.Load()}, []int32{1, 1})

	// It is upgraded, which the registry hides.
	released.explainsAs(func() (*eclv1.ProviderDescription, error) { return released.signed(federated), nil })
	d.advance(descriptionLife + time.Minute)
	fails(t, d.start(), "museum", "log in")
}

func TestAProviderThatSignsCanBeMovedByHand(t *testing.T) {
	d := newDesktop(t)
	former, present := d.site(d.South, "museum"), d.site(d.South, "museum")
	signed := former.signed()
	d.lists(signed)
	s := d.start()
	// The tool that made the edit kept the old proof.
	d.lists(edited(present.plain, func(d *eclv1.ProviderDescription) { d.Proof = signed.GetProof() }))
	must(t, s.Refresh(t.Context()))
	testkit.Eventually(t, "the new address", func() error {
		_, err := ask(t, s, "museum")
		if err == nil && present.searches.Load() == 0 {
			err = fault.New(fault.NotFound, "the search went to the former one")
		}
		return err
	})
}

func TestAnAlteredExplainIsRefused(t *testing.T) {
	d := newDesktop(t)
	s := d.site(d.South, "museum")
	d.config.Providers = []ProviderConfig{s.configured()}
	weakened := s.signed(federated)
	weakened.Profile = eclv1.Profile_PROFILE_ANONYMOUS
	s.always(edited(weakened, func(d *eclv1.ProviderDescription) {
		d.Proof.Statement = bytes.Replace(d.GetProof().GetStatement(), []byte("federated"), []byte("anonymous"), 1)
	}))
	fails(t, d.start(), "museum", "does not bear the signature")
	s.always(weakened)
	fails(t, d.start(), "museum", "log in")
	testkit.Equal(t, "queries sent", s.searches.Load(), 0)
}

func TestProtectionThatTheReleaseRecordedIsKept(t *testing.T) {
	d := newDesktop(t)
	s := d.site(d.South, "museum")
	d.storeAsReleased(edited(s.plain, federated), true)
	d.lists(s.signed())
	fails(t, d.start(), "museum", "log in")
}
