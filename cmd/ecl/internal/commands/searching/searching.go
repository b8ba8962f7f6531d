// Package searching has the commands for a learner or a teacher.
package searching

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/internal/identity/kerberos"
)

// Commands is this package's group in the help.
type Commands struct {
	Search    searchCommand    `cmd:"" group:"Searching" help:"Search every selected provider at once."`
	Login     loginCommand     `cmd:"" group:"Searching" help:"Log in, so that later commands need no password."`
	Logout    logoutCommand    `cmd:"" group:"Searching" help:"End the stored login."`
	Providers providersCommand `cmd:"" group:"Searching" help:"Find, select and drop providers."`
	Whoami    whoamiCommand    `cmd:"" group:"Searching" help:"Show what each provider learns about you."`
	Request   requestCommand   `cmd:"" group:"Searching" help:"Get one record, and its package."`
	Gather    gatherCommand    `cmd:"" group:"Searching" help:"Copy a provider's records and later changes."`
	Submit    submitCommand    `cmd:"" group:"Searching" help:"Save or delete a record or a package at a provider."`
	Enroll    enrollCommand    `cmd:"" group:"Searching" help:"Get a CNC and an assertion for another SOAP tool."`
}

// logoutLimit is how long a command that has done its work waits for its login to end.
const logoutLimit = 3 * time.Second

type clientConfigFlag struct {
	Config string `required:"" env:"ECL_CONFIG" placeholder:"FILE" help:"The client configuration file."`
}

type loginFlags struct {
	clientConfigFlag
	UserFlags
}

// UserFlags say who logs in, and how.
type UserFlags struct {
	User     string `xor:"credentials" placeholder:"NAME" help:"Your user name. The password comes from a prompt or ECL_PASSWORD."`
	Kerberos string `xor:"credentials" placeholder:"PRINCIPAL" help:"Log in with your Kerberos ticket, to the ca's principal, like ecl/ca.north.example."`
}

func (f UserFlags) Given() bool { return f.User != "" || f.Kerberos != "" }

func (f UserFlags) Credentials(con *console.Console) (connector.Credentials, error) {
	if f.Kerberos != "" {
		token, err := kerberos.Token(f.Kerberos, con.Getenv)
		return connector.Credentials{Kerberos: token}, err
	}
	password, err := con.Password("ECL_PASSWORD", "Password for "+console.Printable(f.User))
	return connector.Credentials{User: f.User, Password: password}, err
}

type sessionFlags struct {
	loginFlags
	Direct bool `help:"Run the connector in this process, without the client-edge."`
}

// withSession runs use under the stored login if that is the user's, else under a login that ends
// with it, else anonymously.
func (f sessionFlags) withSession(ctx context.Context, con *console.Console, use func(*connector.Session) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client, stored, err := f.open(ctx)
	if err != nil {
		return err
	}
	sameUser := strings.EqualFold(f.User, stored.User) && con.Getenv("ECL_PASSWORD") == ""
	if stored.Token != "" && (!f.Given() || sameUser) {
		return withStoredLogin(client, stored, use)
	}
	if !f.Given() {
		return hinted(use(client.Anonymous()), `Add --user, or run "ecl login".`)
	}

	credentials, err := f.Credentials(con)
	if err != nil {
		return err
	}
	session, err := client.Login(ctx, credentials)
	if err != nil {
		return err
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), logoutLimit)
		defer cancel()
		if err := session.Logout(ctx); err != nil {
			con.Notef("The login could not be ended, and will expire by itself: %s", console.Printable(err.Error()))
		}
	}()
	return use(session)
}

func (f sessionFlags) open(ctx context.Context) (*connector.Client, storedLogin, error) {
	if f.Direct {
		client, err := connector.OpenDirect(ctx, f.Config)
		return client, storedLogin{}, err
	}
	client, file, err := f.openEdge()
	if err != nil {
		return nil, storedLogin{}, err
	}
	stored, err := file.read()
	return client, stored, err
}

func (f clientConfigFlag) openEdge() (*connector.Client, loginFile, error) {
	cfg, err := clientconfig.Load(f.Config)
	if err != nil {
		return nil, loginFile{}, err
	}
	folder, err := cfg.Folder()
	if err != nil {
		return nil, loginFile{}, err
	}
	client, err := connector.Open(f.Config)
	return client, loginFile{folder: folder, edge: cfg.Edge}, err
}

func withStoredLogin(client *connector.Client, stored storedLogin, use func(*connector.Session) error) error {
	session, err := client.Resume(stored.User, stored.Token)
	if err != nil {
		return err
	}
	return hinted(use(session), fmt.Sprintf(`If the stored login has ended, run "ecl login --user %s", or "ecl logout".`, console.Printable(stored.User)))
}

// hinted adds the command that mends a lack of credentials.
func hinted(err error, hint string) error {
	if !fault.Is(err, fault.NeedsCredentials) || errors.Is(err, errNobodyAnswered) {
		return err
	}
	return fmt.Errorf("%w\n%s", err, hint)
}
