package portal

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/text/collate"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The protocol's providers are called repositories on the pages, as teachers know them.

func repositoryAddress(name string) string {
	return link("/repository", url.Values{"provider": {name}})
}

// card is a provider, with what the user has chosen for it.
type card struct {
	*eclv1.Listing
	FullName               string
	Title, Summary, Member string
	Address, Browse        string
	Profile, Access        string
	Register               *choice
	NeedsAccount           bool
	// FormToken and Here are for its forms. The token is empty unless the user is signed in.
	FormToken, Here string
}

func (v *visit) card(listing *eclv1.Listing) card {
	d, name := listing.GetDescription(), protocol.FullName(listing)
	c := card{
		Listing: listing, FullName: name, Title: cmp.Or(d.GetTitle(), listing.GetName()), Summary: d.GetSummary(), Register: webLink(d.GetSignupUrl()),
		Address: repositoryAddress(name), Browse: search{"q": {""}, "provider": {name}}.address(), Here: v.here,
		NeedsAccount: d.GetProfile() == eclv1.Profile_PROFILE_USERNAME && listing.GetAccount() == "",
	}
	c.Member, _, _ = pki.ParseProviderID(d.GetId()) // it is only shown
	if d.GetProfile() != eclv1.Profile_PROFILE_UNSPECIFIED {
		c.Profile = protocol.ProfileName(d.GetProfile())
		c.Access = v.text("access." + c.Profile)
	}
	if v.login.User != "" {
		c.FormToken = v.login.FormToken
	}
	return c
}

// cards returns providers by title.
func (v *visit) cards(request *eclv1.FindProvidersRequest) ([]card, error) {
	found, err := v.session.FindProviders(v.ctx, request)
	var all []card
	for _, listing := range found.GetListings() {
		all = append(all, v.card(listing))
	}
	order := collate.New(v.tag)
	slices.SortStableFunc(all, func(a, b card) int { return order.CompareString(a.Title, b.Title) })
	return all, err
}

// namedCard returns the provider that the address names.
func (v *visit) namedCard() (card, error) {
	all, err := v.cards(&eclv1.FindProvidersRequest{})
	if err != nil {
		return card{}, err
	}
	for _, c := range all {
		if protocol.IsNamed(c.Listing, v.query.Get("provider")) {
			return c, nil
		}
	}
	return card{}, errNoPage
}

func (v *visit) home() error {
	const shown = 6
	selected, err := v.cards(&eclv1.FindProvidersRequest{Selected: true})
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "home", struct {
		frame
		Query    string
		Kept     url.Values
		Cards    []card
		Searched int64
		// Others counts the providers that are not searched.
		Others int64
	}{
		frame: v.frame("search", ""), Cards: selected[:min(len(selected), shown)],
		Searched: int64(len(selected)), Others: int64(max(v.catalogue.get(v.ctx).count()-len(selected), 0)),
	})
}

func (v *visit) repositories() error {
	text := strings.TrimSpace(v.query.Get("q"))
	if len(text) > int(v.limits.Query) {
		return fault.Exceeded("query", "the text is longer than %s", v.limits.Query)
	}
	found, err := v.cards(&eclv1.FindProvidersRequest{Text: text})
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "repositories", struct {
		frame
		Query string
		Cards []card
	}{v.frame("repositories", v.text("repositories")), text, found})
}
