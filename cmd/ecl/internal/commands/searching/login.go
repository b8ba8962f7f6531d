package searching

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
)

type loginCommand struct{ loginFlags }

func (loginCommand) Help() string {
	return `Only a token is stored, in the configuration's state_dir. It lasts about eight hours, or until "ecl logout".

  ecl login --config client.yaml --user alice`
}

func (c loginCommand) Run(ctx context.Context, con *console.Console) error {
	if !c.Given() {
		return console.Usagef("say who you are, with --user or --kerberos")
	}
	client, file, err := c.openEdge()
	if err != nil {
		return err
	}
	credentials, err := c.Credentials(con)
	if err != nil {
		return err
	}
	session, err := client.Login(ctx, credentials)
	if err != nil {
		return err
	}
	// The login that this one replaces would otherwise stay open with nobody to end it.
	if earlier, err := file.read(); err == nil && earlier.Token != "" {
		_ = endLogin(ctx, client, earlier) // it may have expired
	}
	if err := file.write(session); err != nil {
		return err
	}
	con.Notef("Logged in as %s.", console.Printable(session.User()))
	return nil
}

type logoutCommand struct{ clientConfigFlag }

func (logoutCommand) Help() string { return `  ecl logout --config client.yaml` }

func (c logoutCommand) Run(ctx context.Context, con *console.Console) error {
	client, file, err := c.openEdge()
	if err != nil {
		return err
	}
	stored, err := file.read()
	if err != nil {
		return err
	}
	if stored.Token == "" {
		con.Notef("No login is stored.")
		return nil
	}
	ended := endLogin(ctx, client, stored)
	if err := os.Remove(file.path()); err != nil {
		return err
	}
	if ended != nil {
		return fmt.Errorf("the token is deleted, but its login stays open until it expires: %w", ended)
	}
	con.Notef("Logged out.")
	return nil
}

func endLogin(ctx context.Context, client *connector.Client, stored storedLogin) error {
	return withStoredLogin(client, stored, func(session *connector.Session) error { return session.Logout(ctx) })
}

// loginFile keeps the token for one client-edge.
type loginFile struct{ folder, edge string }

type storedLogin struct {
	Edge  string `yaml:"edge"`
	User  string `yaml:"user"`
	Token string `yaml:"token"`
}

func (f loginFile) path() string { return filepath.Join(f.folder, "login.yaml") }

// read returns nothing for a token from another client-edge, which must not be shown to this one.
func (f loginFile) read() (storedLogin, error) {
	if _, err := os.Stat(f.path()); errors.Is(err, fs.ErrNotExist) {
		return storedLogin{}, nil
	}
	var stored storedLogin
	if err := config.LoadEnv(f.path(), &stored, nil); err != nil {
		return storedLogin{}, fmt.Errorf("%w\nDelete that file and log in again", err)
	}
	if stored.Edge != f.edge {
		return storedLogin{}, nil
	}
	return stored, nil
}

func (f loginFile) write(session *connector.Session) error {
	if err := os.MkdirAll(f.folder, 0o700); err != nil {
		return err
	}
	return config.Save(f.path(), storedLogin{Edge: f.edge, User: session.User(), Token: session.Token()})
}
