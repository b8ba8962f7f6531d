package operations

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
)

type auditCommand struct {
	natsFlags
	Since    string   `default:"24h" placeholder:"WHEN" help:"How far back, like 30m or 90d, or from when, like 2027-01-31. Default: 24h."`
	Action   []string `enum:"login,logout,issue,revoke,reinstate,resolve,release,decide,publish,withdraw,change,approve,disapprove" placeholder:"ACTION" help:"Only these: ${enum}."`
	User     string   `placeholder:"NAME" help:"Only events that name this user."`
	Handle   string   `help:"Only events about this handle."`
	Provider string   `placeholder:"NAME" help:"Only events at or about this provider."`
	Refused  bool     `help:"Only what was refused."`
	Follow   bool     `short:"f" help:"Go on printing events as they come."`
	JSON     bool     `name:"json" help:"Print a line of JSON for each event."`
}

func (auditCommand) Help() string {
	return `Times are in UTC. No event holds a query, a password or a key.

  ecl audit --config admin.yaml --action login --refused --since 7d
  ecl audit --config admin.yaml --provider library --follow`
}

func (c *auditCommand) Run(ctx context.Context, con *console.Console) error {
	since, err := c.since()
	if err != nil {
		return err
	}
	shown := 0
	err = c.withBus(ctx, func(b *bus.Bus) error {
		return audit.Read(ctx, b, since, c.Follow, func(event audit.Event) error {
			if !c.wants(event) {
				return nil
			}
			if shown++; c.JSON {
				return con.PrintJSON(event)
			}
			_, err := fmt.Fprintln(con.Out, console.Printable(describeEvent(event)))
			return err
		})
	})
	if c.Follow && errors.Is(err, context.Canceled) {
		return nil
	}
	if err == nil && shown == 0 {
		con.Notef("No event since %s matches; --since looks further back.", since.UTC().Format(time.RFC3339))
	}
	return err
}

func (c *auditCommand) since() (time.Time, error) {
	if ago, err := config.ParseDuration(c.Since); err == nil {
		return time.Now().Add(-ago), nil
	}
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if moment, err := time.Parse(layout, c.Since); err == nil {
			return moment, nil
		}
	}
	return time.Time{}, console.Usagef("--since %q is neither a length of time, like 7d, nor a time, like 2027-01-31 or 2027-01-31T09:00:00Z", c.Since)
}

func (c *auditCommand) wants(e audit.Event) bool {
	return (len(c.Action) == 0 || slices.Contains(c.Action, string(e.Action))) &&
		(c.User == "" || strings.EqualFold(c.User, e.User)) &&
		(c.Handle == "" || c.Handle == e.Handle) &&
		(c.Provider == "" || isProvider(c.Provider, e)) &&
		(!c.Refused || e.Refused != "")
}

// isProvider accepts a provider's ID, its name, or name@member.
func isProvider(wanted string, e audit.Event) bool {
	member, name, err := pki.ParseProviderID(e.Provider)
	return wanted == e.Provider || e.Service == setup.ProviderIdentity(wanted) || err == nil && (wanted == name || wanted == name+"@"+member)
}

func describeEvent(e audit.Event) string {
	text := fmt.Sprintf("%s  %-9s %s", e.Time.UTC().Format(time.RFC3339), e.Action, e.Service)
	add := func(name, value string) {
		if strings.ContainsAny(value, ` "=`) {
			value = strconv.Quote(value) // a name typed at a login must not pass for further fields
		}
		if value != "" {
			text += " " + name + "=" + value
		}
	}
	add("refused", e.Refused)
	add("user", e.User)
	add("handle", e.Handle)
	add("provider", e.Provider)
	add("caller", e.Caller)
	for _, name := range slices.Sorted(maps.Keys(e.Details)) {
		add(name, e.Details[name])
	}
	return text
}
