package searching

import (
	"cmp"
	"context"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type whoamiCommand struct {
	sessionFlags
	Provider []string `placeholder:"NAME" help:"Show this provider, in place of the selected ones. Repeat it for several."`
	JSON     bool     `name:"json" help:"Print a line of JSON for each provider."`
}

func (whoamiCommand) Help() string {
	return `It shows the credentials that your next request would carry, and sends them to nobody. A handle lasts for one login.
Providers that compare the times of a query can tell that your account at one and your handle at another are the same person's.

  ecl whoami --config client.yaml --user alice`
}

func (c whoamiCommand) Run(ctx context.Context, con *console.Console) error {
	return c.withSession(ctx, con, func(session *connector.Session) error {
		disclosures, err := session.Disclose(ctx, c.Provider...)
		if err != nil {
			return err
		}
		if c.JSON {
			return console.PrintEach(con, disclosures, disclosureJSON)
		}
		con.Notef("You are %s.\n", console.Printable(cmp.Or(session.User(), "not logged in")))
		return PrintDisclosures(con, disclosures)
	})
}

// PrintDisclosures writes a table of what each provider learns, and says that they could pool it.
func PrintDisclosures(con *console.Console, disclosures []*eclv1.Disclosure) error {
	rows := [][]string{{"PROVIDER", "PROFILE", "LEARNS"}}
	for _, d := range disclosures {
		provider, profile := d.GetProvider(), protocol.ProfileName(d.GetCaller().GetProfile())
		for _, fact := range learnt(d) {
			rows = append(rows, []string{provider, profile, fact})
			provider, profile = "", ""
		}
	}
	err := con.PrintTable(rows)
	if err == nil && len(disclosures) > 1 {
		con.Notef("\nProviders that compare notes can join these up, since a search reaches them all at the same moment.")
	}
	return err
}

func learnt(d *eclv1.Disclosure) []string {
	caller := d.GetCaller()
	switch {
	case caller == nil:
		return []string{"nothing, as it cannot be asked: " + d.GetMessage()}
	case caller.GetUsername() != "":
		return []string{"your account there: " + caller.GetUsername()}
	case caller.GetHandle() == "":
		return []string{"nothing"}
	}
	facts := []string{"handle: " + caller.GetHandle(), "member: " + caller.GetMember(), "role: " + caller.GetRole()}
	for _, attribute := range caller.GetAttributes() {
		facts = append(facts, attribute.GetName()+": "+strings.Join(attribute.GetValues(), ", "))
	}
	for _, withheld := range d.GetWithheld() {
		facts = append(facts, "(asks in vain for "+withheld.GetName()+", which "+connectorcore.WhyWithheld(withheld.GetReason())+")")
	}
	return facts
}

func disclosureJSON(d *eclv1.Disclosure) console.Object {
	caller, attributes, withheld := d.GetCaller(), console.Object{}, console.Object{}
	for _, attribute := range caller.GetAttributes() {
		attributes[attribute.GetName()] = console.List(attribute.GetValues())
	}
	for _, w := range d.GetWithheld() {
		withheld[w.GetName()] = w.GetReason()
	}
	return console.Object{
		"provider": d.GetProvider(), "full_name": cmp.Or(d.GetProviderFullName(), d.GetProvider()),
		"profile": protocol.ProfileName(caller.GetProfile()), "message": d.GetMessage(),
		"username": caller.GetUsername(), "handle": caller.GetHandle(), "member": caller.GetMember(), "role": caller.GetRole(),
		"attributes": attributes, "withheld": withheld,
	}
}
