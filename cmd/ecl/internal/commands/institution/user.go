package institution

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/identity/directory"
)

type userCommand struct {
	Add      userAddCommand      `cmd:"" help:"Add a user, and make the file if there is none."`
	Password userPasswordCommand `cmd:"" help:"Replace a user's password."`
	Set      userSetCommand      `cmd:"" help:"Change a user's role or attributes, or disable the user."`
	Remove   userRemoveCommand   `cmd:"" help:"Remove a user."`
	List     userListCommand     `cmd:"" help:"List the users."`
}

func (userCommand) Help() string {
	return `The file is the one that a ca, laa or provider has as its directory. Running services see a change at once. A password comes from a prompt or ECL_PASSWORD, and only its verifier is kept.

  ecl user add alice --file users.yaml --role faculty --attribute mail=alice@north.example
  ecl account add reader --file accounts.yaml`
}

type directoryFlag struct {
	File string `required:"" type:"path" placeholder:"FILE" help:"The directory file."`
}

type userArgument struct {
	Name string `arg:"" help:"The user's name, in any letter case."`
	directoryFlag
}

// edit changes the entry of a user who must exist.
func (a userArgument) edit(change func(*directory.Roster, *directory.Entry) error) error {
	return directory.Edit(a.File, func(roster *directory.Roster) error {
		entry, err := roster.Find(a.Name)
		if err != nil {
			return fmt.Errorf(`%w in %s; "ecl user list" shows who is`, err, a.File)
		}
		return change(roster, entry)
	})
}

type entryFlags struct {
	Role      string   `help:"The role that every federated provider sees, such as faculty, student or guest."`
	Attribute []string `sep:"none" placeholder:"NAME=VALUE" help:"An attribute's value. Repeat it for several; NAME= removes the attribute."`
}

// apply replaces what the flags name, and leaves the rest.
func (f entryFlags) apply(entry *directory.Entry) error {
	entry.Role = cmp.Or(f.Role, entry.Role)
	attributes := map[string]directory.Values{}
	maps.Copy(attributes, entry.Attributes)
	replaced := map[string]bool{}
	for _, pair := range f.Attribute {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return fmt.Errorf("--attribute %q is not NAME=VALUE, like eduPersonAffiliation=member", pair)
		}
		if !replaced[name] {
			replaced[name] = true
			delete(attributes, name)
		}
		if value != "" {
			attributes[name] = append(attributes[name], value)
		}
	}
	entry.Attributes = attributes
	return nil
}

// newPassword asks twice, since a slip would lock the user out.
func newPassword(con *console.Console, name string) (string, error) {
	password, err := con.Password("ECL_PASSWORD", "New password for "+name)
	if err != nil {
		return "", err
	}
	again, err := con.Password("ECL_PASSWORD", "The same again")
	if err == nil && (again != password || password == "") {
		err = errors.New("the passwords differ or are empty; nothing was changed")
	}
	return password, err
}

type userAddCommand struct {
	userArgument
	entryFlags
	NoPassword bool `help:"For a user who logs in only by Kerberos."`
}

func (c *userAddCommand) Run(con *console.Console) (err error) {
	var entry directory.Entry
	if err := c.apply(&entry); err != nil {
		return err
	}
	var password string
	if !c.NoPassword {
		if password, err = newPassword(con, c.Name); err != nil {
			return err
		}
	}
	if err := directory.Edit(c.File, func(r *directory.Roster) error { return r.Add(c.Name, password, entry) }); err != nil {
		return err
	}
	con.Notef("Added %s to %s.", directory.Fold(c.Name), c.File)
	return nil
}

type userPasswordCommand struct{ userArgument }

func (c *userPasswordCommand) Run(con *console.Console) error {
	password, err := newPassword(con, c.Name)
	if err != nil {
		return err
	}
	if err := c.edit(func(r *directory.Roster, _ *directory.Entry) error { return r.SetPassword(c.Name, password) }); err != nil {
		return err
	}
	con.Notef(`Changed the password of %s. Logins already made go on; "ecl revoke --user" ends them.`, directory.Fold(c.Name))
	return nil
}

type userSetCommand struct {
	userArgument
	entryFlags
	Disable bool `xor:"state" help:"Refuse the user's logins, renewals and assertions."`
	Enable  bool `xor:"state" help:"Undo --disable."`
}

func (c *userSetCommand) Run(con *console.Console) error {
	err := c.edit(func(_ *directory.Roster, entry *directory.Entry) error {
		entry.Disabled = c.Disable || entry.Disabled && !c.Enable
		return c.apply(entry)
	})
	if err == nil {
		con.Notef("Changed %s.", directory.Fold(c.Name))
	}
	return err
}

type userRemoveCommand struct{ userArgument }

func (c *userRemoveCommand) Run(con *console.Console) error {
	err := c.edit(func(roster *directory.Roster, _ *directory.Entry) error {
		delete(roster.Users, directory.Fold(c.Name))
		return nil
	})
	if err == nil {
		con.Notef(`Removed %s. Assertions already given last until they expire; "ecl revoke --user" stops them.`, directory.Fold(c.Name))
	}
	return err
}

type userListCommand struct {
	directoryFlag
	JSON bool `help:"Print one line of JSON for each user."`
}

// listedUser is a line of "ecl user list --json".
type listedUser struct {
	Name       string                      `json:"name"`
	Role       string                      `json:"role,omitempty"`
	Status     string                      `json:"status"`
	Attributes map[string]directory.Values `json:"attributes,omitempty"`
}

func (c *userListCommand) Run(con *console.Console) error {
	roster, err := directory.ReadRoster(c.File)
	if err != nil {
		return err
	}
	rows := [][]string{{"NAME", "ROLE", "STATUS", "ATTRIBUTES"}}
	for _, name := range slices.Sorted(maps.Keys(roster.Users)) {
		entry := roster.Users[name]
		user := listedUser{Name: name, Role: entry.Role, Status: "active", Attributes: entry.Attributes}
		if entry.Disabled {
			user.Status = "disabled"
		} else if entry.Verifier.IsZero() {
			user.Status = "no-password"
		}
		if c.JSON {
			if err := con.PrintJSON(user); err != nil {
				return err
			}
		}
		rows = append(rows, []string{name, user.Role, user.Status, strings.Join(slices.Sorted(maps.Keys(user.Attributes)), ", ")})
	}
	if c.JSON {
		return nil
	}
	return con.PrintTable(rows)
}
