package searching

import (
	"cmp"
	"context"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type providersCommand struct {
	List    providersListCommand    `cmd:"" default:"withargs" help:"List the providers of the registry and the configuration."`
	Select  providersSelectCommand  `cmd:"" help:"Include a provider in your searches, and give your account there."`
	Drop    providersDropCommand    `cmd:"" help:"Leave a provider out, and forget your account and consent there."`
	Consent providersConsentCommand `cmd:"" help:"Let a provider have attributes that identify you, or withdraw that."`
}

func (providersCommand) Help() string {
	return `Your choices outlast the login. They are kept by the client-edge, or with --direct in the configuration's state_dir.

  ecl providers list --config client.yaml --user alice geology
  ecl providers select members --account reader --config client.yaml --user alice
  ecl providers consent archive mail --config client.yaml --user alice`
}

type providersListCommand struct {
	sessionFlags
	Words    []string `arg:"" optional:"" help:"Words that the name, title, summary or categories must hold."`
	Selected bool     `help:"List only the selected providers."`
	JSON     bool     `name:"json" help:"Print a line of JSON for each provider."`
}

func (c providersListCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withSession(ctx, con, func(session *connector.Session) error {
		listings, err := session.FindProviders(ctx, &eclv1.FindProvidersRequest{Text: strings.Join(c.Words, " "), Selected: c.Selected})
		if err != nil {
			return err
		}
		if c.JSON {
			return console.PrintEach(con, listings, listingJSON)
		}
		if len(listings) == 0 {
			con.Notef("No provider matches.")
			return nil
		}
		rows := [][]string{{"NAME", "SELECTED", "PROFILE", "TITLE", "NEEDS", "NOTE"}}
		for _, l := range listings {
			selected := map[bool]string{true: "yes", false: "no"}[l.GetSelected()]
			security := cmp.Or(protocol.Security(l.GetDescription()), "unknown: it has not answered")
			note := joinPresent([]string{map[bool]string{true: "new"}[l.GetNew()], l.GetBarred()})
			rows = append(rows, []string{l.GetName(), selected, security, l.GetDescription().GetTitle(), needs(l), note})
		}
		return con.PrintTable(rows)
	})
}

func needs(l *eclv1.Listing) string {
	switch d := l.GetDescription(); {
	case d.GetProfile() != eclv1.Profile_PROFILE_USERNAME:
		return strings.Join(d.GetRequiredAttributes(), ", ")
	case l.GetAccount() != "":
		return "an account; yours is " + l.GetAccount()
	case d.GetSignupUrl() != "":
		return "an account, from " + d.GetSignupUrl()
	default:
		return "an account"
	}
}

func listingJSON(l *eclv1.Listing) console.Object {
	d, operations := l.GetDescription(), []string{}
	for _, operation := range d.GetOperations() {
		operations = append(operations, protocol.OperationName(operation))
	}
	return console.Object{
		"name": l.GetName(), "selected": l.GetSelected(), "account": l.GetAccount(), "consent": console.List(l.GetConsent()),
		"full_name": protocol.FullName(l), "new": l.GetNew(), "barred": l.GetBarred(),
		"id": d.GetId(), "title": d.GetTitle(), "summary": d.GetSummary(), "endpoint": d.GetEndpoint(), "operations": operations,
		"profile": protocol.ProfileName(d.GetProfile()), "signed": d.GetProtection().GetSigned(), "encrypted": d.GetProtection().GetEncrypted(),
		"required_attributes": console.List(d.GetRequiredAttributes()), "signup_url": d.GetSignupUrl(), "categories": console.List(d.GetCategories()),
	}
}

type providerArgument struct {
	Provider string `arg:"" help:"The provider's name, or name@member."`
	sessionFlags
}

// update sends one change, and reports it with the provider's name in place of %s.
func (a providerArgument) update(ctx context.Context, con *console.Console, request *eclv1.UpdateProviderRequest, done string) error {
	return a.withSession(ctx, con, func(session *connector.Session) error {
		request.Provider = a.Provider
		listing, err := session.UpdateProvider(ctx, request)
		if err == nil {
			con.Notef(done, console.Printable(listing.GetName()))
		}
		return err
	})
}

type providersSelectCommand struct {
	providerArgument
	Account string `placeholder:"NAME" help:"Your user name at the provider. Its password comes from a prompt or ECL_ACCOUNT_PASSWORD."`
}

func (c providersSelectCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withSession(ctx, con, func(session *connector.Session) error {
		listing, err := session.UpdateProvider(ctx, &eclv1.UpdateProviderRequest{Provider: c.Provider, Selected: new(true)})
		if err != nil {
			return err
		}
		con.Notef("Selected %s.", console.Printable(listing.GetName()))
		// The user must see whose provider is to have the password.
		c.Provider = protocol.FullName(listing)
		name, username := console.Printable(c.Provider), c.Account
		if username == "" && listing.GetAccount() == "" && listing.GetDescription().GetProfile() == eclv1.Profile_PROFILE_USERNAME {
			con.Notef("It needs %s.", console.Printable(needs(listing)))
			if username = con.Ask("Your user name at " + name + " (none for now)"); username == "" {
				con.Notef(`When you have one, run "ecl providers select %s --account NAME".`, name)
			}
		}
		if username == "" {
			return nil
		}
		password, err := con.Password("ECL_ACCOUNT_PASSWORD", "Password for "+console.Printable(username)+" at "+name)
		if err != nil {
			return err
		}
		account := &eclv1.Account{Username: username, Password: password}
		if _, err := session.UpdateProvider(ctx, &eclv1.UpdateProviderRequest{Provider: c.Provider, Account: account}); err != nil {
			return err
		}
		return c.tryAccount(ctx, con, session)
	})
}

// tryAccount finds a mistyped password now, not in the middle of a later search.
func (c providersSelectCommand) tryAccount(ctx context.Context, con *console.Console, session *connector.Session) error {
	page, err := session.Search(ctx, &eclv1.SearchRequest{Query: "test", Count: new(int32(0)), Providers: []string{c.Provider}})
	if err != nil {
		return err
	}
	for _, p := range page.GetProviders() {
		switch p.GetStatus() {
		case eclv1.Status_STATUS_OK:
			con.Notef("The account is stored, and it works.")
		case eclv1.Status_STATUS_NEEDS_CREDENTIALS:
			return fault.New(fault.FailedAuthentication, "%s does not accept that user name and password; run this command again", c.Provider)
		default:
			con.Notef("The account is stored, but a search with it failed: %s", console.Printable(p.GetMessage()))
		}
	}
	return nil
}

type providersDropCommand struct{ providerArgument }

func (c providersDropCommand) Run(ctx context.Context, con *console.Console) error {
	return c.update(ctx, con, &eclv1.UpdateProviderRequest{Selected: new(false)}, "Dropped %s.")
}

type providersConsentCommand struct {
	providerArgument
	Attributes []string `arg:"" optional:"" help:"All the attributes that it may have. \"ecl whoami\" shows which wait for consent."`
	Withdraw   bool     `help:"Withdraw all consent."`
}

func (c providersConsentCommand) Run(ctx context.Context, con *console.Console) error {
	if c.Withdraw == (len(c.Attributes) > 0) {
		return console.Usagef("either name the attributes, or add --withdraw")
	}
	done := "%s may now have " + strings.ReplaceAll(console.Printable(strings.Join(c.Attributes, ", ")), "%", "%%") + "."
	if c.Withdraw {
		done = "%s no longer gets any attribute that needs your consent."
	}
	return c.update(ctx, con, &eclv1.UpdateProviderRequest{Consent: &eclv1.Consent{Attributes: c.Attributes}}, done)
}
