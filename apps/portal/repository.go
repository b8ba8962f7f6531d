package portal

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type repositoryPage struct {
	frame
	Card card
	// Asks lists the attributes that the provider requires, for a visitor who has not signed in.
	Asks string
	// Caller is what the provider is told. Without it, Unknown may say why no request can be sent.
	Caller     *eclv1.Caller
	Unknown    string
	Attributes []attribute
	// Username and Problem are those of an account that was refused.
	Username string
	Problem  *problem
}

// attribute is one that the provider asks for or is given.
type attribute struct {
	Name, Label string
	Values      []string
	// Withheld says why there are no values.
	Withheld            string
	Consented, MayAllow bool
}

func (v *visit) repository() error { return v.showRepository(nil) }

func (v *visit) showRepository(refused *problem) error {
	c, err := v.namedCard()
	if err != nil {
		return err
	}
	p := repositoryPage{
		Card: c, Asks: v.attributeList(c.GetDescription().GetRequiredAttributes()),
		Username: cmp.Or(v.form.Get("username"), c.GetAccount()), Problem: refused,
	}
	if v.login.User != "" && !c.NeedsAccount {
		disclosed, err := v.session.Disclose(v.ctx, &eclv1.DiscloseRequest{Providers: []string{c.FullName}})
		if err != nil {
			return err
		}
		for _, d := range disclosed.GetDisclosures() {
			p.Caller, p.Unknown, p.Attributes = d.GetCaller(), d.GetMessage(), v.attributes(d, c.GetConsent())
		}
	}
	p.frame = v.frame("repositories", c.Title)
	return v.render(refused.httpStatus(), "repository", p)
}

func (v *visit) attributes(d *eclv1.Disclosure, consent []string) (all []attribute) {
	add := func(a attribute) {
		a.Label, a.Consented = v.messages["attribute."+a.Name], slices.Contains(consent, a.Name)
		all = append(all, a)
	}
	for _, released := range d.GetCaller().GetAttributes() {
		add(attribute{Name: released.GetName(), Values: released.GetValues()})
	}
	for _, withheld := range d.GetWithheld() {
		add(attribute{
			Name: withheld.GetName(), MayAllow: withheld.GetReason() == issuance.ReasonConsent,
			Withheld: cmp.Or(v.messages["withheld."+withheld.GetReason()], v.text("withheld.policy")),
		})
	}
	// Consent can be withdrawn even while nothing is being sent.
	for _, name := range consent {
		if !slices.ContainsFunc(all, func(a attribute) bool { return a.Name == name }) {
			add(attribute{Name: name, Withheld: v.text("withheld.for-now")})
		}
	}
	slices.SortFunc(all, func(a, b attribute) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// changeRepository does what one button of a provider's forms asks.
func (v *visit) changeRepository() (err error) {
	request := &eclv1.UpdateProviderRequest{Provider: v.query.Get("provider")}
	change := v.form.Get("change")
	switch change {
	case "select", "drop":
		request.Selected = new(change == "select")
	case "account":
		return v.giveAccount(request)
	case "forget":
		request.Account = &eclv1.Account{}
	case "allow", "withdraw":
		if request.Consent, err = v.changedConsent(change == "allow"); err != nil {
			return err
		}
	default:
		return errStaleForm
	}
	updated, err := v.session.UpdateProvider(v.ctx, request)
	if err != nil {
		return err
	}
	if listing := updated.GetListing(); change == "select" && v.card(listing).NeedsAccount {
		v.leaveNotice("needs-account")
		return v.redirect(repositoryAddress(protocol.FullName(listing)))
	}
	v.leaveNotice(change)
	return v.redirect(v.here)
}

func (v *visit) changedConsent(allow bool) (*eclv1.Consent, error) {
	c, err := v.namedCard()
	name, asked := v.form.Get("attribute"), c.GetDescription().GetRequiredAttributes()
	// The client-edge refuses consent to what the provider has stopped asking for.
	kept := slices.DeleteFunc(c.GetConsent(), func(other string) bool { return other == name || !slices.Contains(asked, other) })
	if allow {
		kept = append(kept, name)
	}
	return &eclv1.Consent{Attributes: kept}, err
}

// giveAccount tries the account at once. One that is refused is not kept, since every search would
// count as another wrong guess at the provider.
func (v *visit) giveAccount(request *eclv1.UpdateProviderRequest) error {
	account := &eclv1.Account{Username: strings.TrimSpace(v.form.Get("username")), Password: v.form.Get("password")}
	if account.GetUsername() == "" || account.GetPassword() == "" {
		return v.showRepository(&problem{status: http.StatusBadRequest, Text: v.text("sign-in.incomplete")})
	}
	request.Account, request.Selected = account, new(true)
	if _, err := v.session.UpdateProvider(v.ctx, request); err != nil {
		return err
	}
	trial := search{"q": {"test"}, "provider": {request.GetProvider()}}
	found, err := v.session.Search(v.ctx, trial.request(0, 0), nil)
	if err != nil {
		return err
	}
	notice := "account-untried"
	for _, status := range found.GetProviders() {
		switch status.GetStatus() {
		case eclv1.Status_STATUS_OK, eclv1.Status_STATUS_DENIED:
			notice = "account"
		case eclv1.Status_STATUS_NEEDS_CREDENTIALS:
			request.Account = &eclv1.Account{}
			if _, err := v.session.UpdateProvider(v.ctx, request); err != nil {
				return err
			}
			return v.showRepository(&problem{status: http.StatusForbidden, Text: v.text("account.wrong")})
		default:
		}
	}
	v.leaveNotice(notice)
	return v.redirect(v.here)
}
