package operations

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/check"
	"ecl.example/ecl/cmd/ecl/internal/commands/searching"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/client/clientconfig"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// checkLimit bounds the whole check, so that an endpoint which never answers cannot hang it.
const checkLimit = time.Minute

// CheckCommand is "ecl check".
type CheckCommand struct {
	URL    string `arg:"" help:"The SOAP endpoint of a provider, client-edge, registry, ca or laa."`
	Config string `env:"ECL_CONFIG" placeholder:"FILE" help:"A client configuration file, for whom to trust and where to log in."`
	CAFile string `name:"ca-file" type:"existingfile" placeholder:"FILE" help:"CA certificates to trust for TLS, besides the system's."`
	searching.UserFlags
	Account string `placeholder:"NAME" help:"A user name at the provider. Its password comes from a prompt or ECL_ACCOUNT_PASSWORD."`
	Query   string `default:"introduction" help:"What to search for."`
	JSON    bool   `name:"json" help:"Print a line of JSON for each test."`
}

func (CheckCommand) Help() string {
	return `It changes nothing at the endpoint. The exit status is 1 if any test fails; a skipped test says what it needs.

  ecl check https://library.north.example/
  ecl check https://library.north.example/ --config client.yaml --user alice`
}

func (c CheckCommand) Run(ctx context.Context, con *console.Console) error {
	options, err := c.options(con)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, checkLimit)
	defer cancel()
	findings, err := check.Run(ctx, options)
	if err != nil {
		return err
	}
	if c.JSON {
		err = console.PrintEach(con, findings, func(f check.Finding) console.Object {
			return console.Object{"test": f.Test, "verdict": f.Verdict, "detail": f.Detail}
		})
	} else {
		var rows [][]string
		for _, f := range findings {
			rows = append(rows, []string{string(f.Verdict), f.Test, f.Detail})
		}
		err = con.PrintTable(rows)
	}
	if err == nil && slices.ContainsFunc(findings, func(f check.Finding) bool { return f.Verdict == check.Failed }) {
		return errors.New("the endpoint failed the check")
	}
	return err
}

func (c CheckCommand) options(con *console.Console) (check.Options, error) {
	options := check.Options{URL: c.URL, Query: c.Query, Now: time.Now}
	u, err := url.Parse(c.URL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return options, console.Usagef("%q is not a URL like https://library.north.example/", c.URL)
	}
	if u.RawQuery = ""; u.Path == "" { // people paste the address of the WSDL, or leave out the slash
		u.Path = "/"
	}
	options.URL = u.String()
	if c.Config != "" {
		cfg, err := clientconfig.Load(c.Config)
		if err != nil {
			return options, err
		}
		options.Client = *cfg
	}
	if c.CAFile != "" {
		options.Client.Outbound.CAFile = config.Path(c.CAFile)
	}
	if c.Given() {
		given, err := c.Credentials(con)
		if err != nil {
			return options, err
		}
		options.Login = new(searching.DirectCredentials(given))
	}
	if c.Account != "" {
		options.Account = &eclv1.Account{Username: c.Account}
		options.Account.Password, err = con.Password("ECL_ACCOUNT_PASSWORD", "Password for "+console.Printable(c.Account)+" at the provider")
	}
	return options, err
}
