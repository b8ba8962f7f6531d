package federation

import (
	"context"
	"errors"
	"strings"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/configure"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/renew"
	"ecl.example/ecl/internal/identity/trust"
)

// announceTimeout is short, because the services may not be running at all.
const announceTimeout = 2 * time.Second

type membersCommand struct {
	List    membersListCommand    `cmd:"" help:"List the members."`
	Grant   membersGrantCommand   `cmd:"" help:"Admit a member, or give one a new CA."`
	Set     membersSetCommand     `cmd:"" help:"Change a member's name, scopes or addresses."`
	Suspend membersSuspendCommand `cmd:"" help:"Stop a member being accepted, until it is resumed."`
	Resume  membersResumeCommand  `cmd:"" help:"Let a suspended member be accepted again."`
	Remove  membersRemoveCommand  `cmd:"" help:"Remove a member. To come back it needs a new grant."`
	Retire  membersRetireCommand  `cmd:"" help:"End a rollover: drop all of a member's CAs but the newest."`
}

func (membersCommand) Help() string {
	return `A change takes hold in the operator's own services within a second, and at other members when they next fetch the metadata, by default within five minutes.

  ecl members list --dir consortium
  ecl members suspend south.example --dir consortium`
}

type membersListCommand struct {
	FolderFlag
	JSON bool `help:"Print one line of JSON for each member."`
	Save bool `help:"At a member, also bring the trust file up to date."`
}

type listedMember struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Status    string    `json:"status"`
	EntityID  string    `json:"entity_id"`
	Scopes    []string  `json:"scopes"`
	CAs       int       `json:"cas"`
	CAExpires time.Time `json:"ca_expires"`
}

// current returns the operator's own list, or at a member the one that is published.
func (c *membersListCommand) current(ctx context.Context, con *console.Console) (*trust.Federation, error) {
	folder, err := c.Open()
	if err != nil {
		return nil, err
	}
	if !folder.Joined() {
		return nil, errors.New("this member has not joined a federation yet; take up its grant with `ecl join`")
	}
	store, err := trust.Open(configure.Trust(folder), trust.Options{})
	if err != nil {
		return nil, err
	}
	err = store.RefreshMetadata(ctx)
	switch {
	case err != nil && c.Save:
		return nil, err
	case err != nil:
		con.Notef("This is the list in the trust file, which may be out of date: %v", err)
	case c.Save && folder.Federation == "":
		return store.Federation(), store.Federation().Save(folder.TrustFile())
	}
	return store.Federation(), nil
}

func (c *membersListCommand) Run(ctx context.Context, con *console.Console) error {
	list, err := c.current(ctx, con)
	if err != nil {
		return err
	}
	con.Notef("%s, serial %d, root %s", console.Printable(list.Name), list.Serial, setup.RootFingerprint(list))
	rows := [][]string{{"MEMBER", "NAME", "STATUS", "SCOPES", "CA EXPIRES"}}
	for _, member := range list.Members {
		m := listMember(member)
		rows = append(rows, []string{m.ID, m.Name, m.Status, strings.Join(m.Scopes, " "), m.CAExpires.Format(time.DateOnly)})
		if c.JSON {
			err = errors.Join(err, con.PrintJSON(m))
		}
	}
	if c.JSON {
		return err
	}
	return con.PrintTable(rows)
}

func listMember(m *trust.Member) listedMember {
	status := "active"
	if m.Suspended {
		status = "suspended"
	} else if len(m.CAs) > 1 {
		status = "rolling-over"
	}
	return listedMember{
		ID: m.ID, Name: m.Name, Status: status, EntityID: m.EntityID, Scopes: append([]string{}, m.Scopes...),
		CAs: len(m.CAs), CAExpires: m.CAs[len(m.CAs)-1].NotAfter,
	}
}

type memberArgument struct {
	Member string `arg:"" help:"The member's ID."`
	FolderFlag
}

// change edits the list, says what was done, and tells the running services.
func (a memberArgument) change(ctx context.Context, con *console.Console, done string, edit func(folder *setup.Folder, id string) error) error {
	folder, err := a.Open()
	if err != nil {
		return err
	}
	id := strings.ToLower(a.Member)
	if err := edit(folder, id); err != nil {
		return err
	}
	con.Notef(done, id)
	announce(ctx, con, folder)
	return nil
}

// announce reaches the services that read another copy of the trust file than this folder's.
func announce(ctx context.Context, con *console.Console, folder *setup.Folder) {
	ctx, cancel := context.WithTimeout(ctx, announceTimeout)
	defer cancel()
	if err := announceOnNATS(ctx, folder); err != nil {
		con.Notef("The deployment's NATS was not told (%v). Services that read %s have the change; copy the file to any that do not.", err, nearby(folder.TrustFile()))
	}
}

func announceOnNATS(ctx context.Context, folder *setup.Folder) error {
	metadata, err := folder.Metadata()
	if err != nil {
		return err
	}
	deployment, err := adminclient.Open(configure.File(folder, mtls.Admin))
	if err != nil {
		return err
	}
	defer deployment.Close()
	bus, err := deployment.Bus(ctx)
	if err != nil {
		return err
	}
	return renew.Announce(ctx, bus, metadata)
}

type membersSuspendCommand struct{ memberArgument }

func (c *membersSuspendCommand) Run(ctx context.Context, con *console.Console) error {
	return c.change(ctx, con, "Suspended %s.", func(f *setup.Folder, id string) error { return f.Suspend(id, true) })
}

type membersResumeCommand struct{ memberArgument }

func (c *membersResumeCommand) Run(ctx context.Context, con *console.Console) error {
	return c.change(ctx, con, "Resumed %s.", func(f *setup.Folder, id string) error { return f.Suspend(id, false) })
}

type membersRemoveCommand struct{ memberArgument }

func (c *membersRemoveCommand) Run(ctx context.Context, con *console.Console) error {
	return c.change(ctx, con, "Removed %s.", (*setup.Folder).Remove)
}

type membersRetireCommand struct{ memberArgument }

func (membersRetireCommand) Help() string {
	return `Whatever the older CAs issued is refused from then on. Wait until a day after the member has run "ecl rollover activate", unless an older key was stolen.

  ecl members retire north.example --dir consortium`
}

func (c *membersRetireCommand) Run(ctx context.Context, con *console.Console) error {
	return c.change(ctx, con, "Retired the older CAs of %s.", (*setup.Folder).Retire)
}

type membersSetCommand struct {
	memberArgument
	Name      *string  `help:"The institution's name."`
	Scope     []string `placeholder:"DOMAIN" help:"All the domains in which it may assert attributes."`
	CRL       *string  `placeholder:"URL" help:"Where it publishes its CRLs. Empty for nowhere."`
	Authority *string  `placeholder:"URL" help:"Its laa. Empty for none."`
}

func (membersSetCommand) Help() string {
	return `  ecl members set north.example --scope north.example --scope law.north.example --dir consortium`
}

func (c *membersSetCommand) Run(ctx context.Context, con *console.Console) error {
	if c.Name == nil && c.Scope == nil && c.CRL == nil && c.Authority == nil {
		return errors.New("there is nothing to change; give --name, --scope, --crl or --authority")
	}
	return c.change(ctx, con, "Changed %s.", func(f *setup.Folder, id string) error { return f.Amend(id, c.apply) })
}

func (c *membersSetCommand) apply(m *trust.Member) {
	for field, given := range map[*string]*string{&m.Name: c.Name, &m.CRL: c.CRL, &m.Authority: c.Authority} {
		if given != nil {
			*field = *given
		}
	}
	if c.Scope != nil {
		m.Scopes = c.Scope
	}
}
