package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/commands/searching"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/demo"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// demoResults keeps the demo's output to about one screen.
const demoResults = 5

type demoCommand struct {
	Dir     string   `type:"path" placeholder:"DIR" help:"Keep the federation's keys and data in this folder. Default: a temporary one."`
	Records []string `type:"path" sep:"none" placeholder:"PATH" help:"Load this file or folder into each provider, in place of the samples. Repeat it for several."`
	TLS     bool     `name:"tls" help:"Serve HTTPS, with a CA made for the purpose."`
	Once    bool     `help:"Exit after the first search."`
}

func (demoCommand) Help() string {
	return `It starts a ca, an laa, a registry, a client-edge, three providers and the portal on free loopback ports, and serves until interrupted. DIR/demo.json gives the addresses and the passwords.

  ecl demo
  ecl demo --dir my-demo --records catalogue.csv`
}

func (c demoCommand) Run(ctx context.Context, con *console.Console) error {
	for _, path := range c.Records {
		if _, err := os.Stat(path); err != nil {
			return fmt.Errorf("--records: %w", err)
		}
	}
	if c.Dir == "" {
		dir, err := os.MkdirTemp("", "ecl-demo-")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }() // what is left is the system's to clear
		c.Dir = dir
	}
	con.Notef("Starting a ca, an laa, a registry, a client-edge, three providers and the portal…")
	d, err := demo.Start(ctx, demo.Options{
		Dir: c.Dir, Records: c.Records, TLS: c.TLS,
		Refused: func(err error) { con.Notef("Not loaded: %s", console.Printable(err.Error())) },
		Warn:    con.Warn,
	})
	if err != nil {
		return err
	}
	defer d.Stop()

	if err := showSearch(ctx, con, d); err != nil {
		return err
	}
	if c.Once {
		con.Notef("\nTo keep the federation running and try it yourself, leave out --once.")
		return nil
	}
	suggestNext(con, d)
	return d.Wait(ctx)
}

func showSearch(ctx context.Context, con *console.Console, d *demo.Demo) error {
	page, err := d.Alice.Search(ctx, &eclv1.SearchRequest{Query: d.Query, Count: new(int32(demoResults))})
	if err != nil {
		return err
	}
	disclosures, err := d.Alice.Disclose(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(con.Out, "\nalice, a fictional teacher, searches for %q.\n\n", d.Query)
	if err := searching.PrintSearch(con, page, 0); err != nil {
		return err
	}
	fmt.Fprint(con.Out, "\nAll that each provider learned about her:\n\n")
	if err := searching.PrintDisclosures(con, disclosures); err != nil {
		return err
	}
	if err := searching.Outcome(page); err != nil {
		return err
	}
	return d.Alice.Logout(ctx)
}

func suggestNext(con *console.Console, d *demo.Demo) {
	ecl, query := shellWord(os.Args[0]), shellWord(d.Query)
	// Output that is kept in a file must not hold a password.
	password := func(user string) string {
		if console.IsTerminal(con.Err) {
			return d.Info.Users[user].Password
		}
		return "PASSWORD"
	}
	con.Notef("\nThe federation runs until you press Ctrl-C. Its addresses and passwords are in %s.", filepath.Join(d.Dir, demo.InfoFile))
	con.Notef("In a browser, open the portal, and sign in as alice with the password %s:\n", password("alice"))
	con.Notef("  %s\n", d.Info.Portal)
	if d.TLS {
		con.Notef("The browser will warn of its certificate, whose CA is the last in %s.", d.Info.Trust)
	}
	con.Notef("In another terminal, try:\n")
	con.Notef("  export ECL_CONFIG=%s", shellWord(d.Info.ClientConfig))
	con.Notef("  %s search %s    # anonymously: only one provider is open", ecl, query)
	con.Notef("  ECL_PASSWORD=%s %s search --user bob %s    # a guest, who is refused", password("bob"), ecl, query)
	con.Notef("  ECL_PASSWORD=%s %s login --user alice", password("alice"), ecl)
	con.Notef("  %s search --facets %s", ecl, query)
	con.Notef("  %s whoami", ecl)
}

var plainWord = regexp.MustCompile(`^[\w./:@-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(console.Printable(text), "'", `'\''`) + "'"
}
