package searching

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/internal/protocol/issuance"
)

type enrollCommand struct {
	loginFlags
	Key      string `required:"" type:"path" placeholder:"FILE" help:"Your own private key, in PEM. It never leaves this machine."`
	Provider string `required:"" placeholder:"NAME" help:"The provider that the assertion is for."`
	Out      string `required:"" type:"path" placeholder:"DIR" help:"The folder for cnc.pem and assertion.xml."`
	NamedKey string `type:"path" placeholder:"FILE" help:"A second key, to be certified under your name as named.pem, if the ca allows it."`
}

func (enrollCommand) Help() string {
	return `It needs ca, laa and trust in the configuration. Use an RSA key if the provider encrypts its replies.

  openssl genrsa -out key.pem 2048
  ecl enroll --config client.yaml --user alice --key key.pem --provider federated --out credentials`
}

func (c enrollCommand) Run(ctx context.Context, con *console.Console) error {
	if !c.Given() {
		return console.Usagef("say who you are, with --user or --kerberos")
	}
	key, err := pki.LoadKey(c.Key)
	if err != nil {
		return err
	}
	cfg, err := clientconfig.Load(c.Config)
	if err != nil {
		return err
	}
	direct, err := cfg.OpenDirect(ctx)
	if err != nil {
		return err
	}
	given, err := c.Credentials(con)
	if err != nil {
		return err
	}
	credentials := DirectCredentials(given)
	if c.NamedKey != "" {
		if credentials.NamedKey, err = pki.LoadKey(c.NamedKey); err != nil {
			return err
		}
	}
	// The login is left open: ending it would revoke what is written here.
	session, err := direct.LoginWithKey(ctx, credentials, key, nil)
	if err != nil {
		return err
	}
	holder, assertion, err := session.Enrolment(ctx, c.Provider)
	if err != nil {
		return err
	}

	if err := os.MkdirAll(c.Out, 0o700); err != nil {
		return err
	}
	if err := pki.WriteCertificates(filepath.Join(c.Out, "cnc.pem"), holder.Certificate); err != nil {
		return err
	}
	if err := pki.WriteFile(filepath.Join(c.Out, "assertion.xml"), assertion.XML, 0o600); err != nil {
		return err
	}
	if named := session.Named(); named != nil {
		if err := pki.WriteCertificates(filepath.Join(c.Out, "named.pem"), named); err != nil {
			return err
		}
	}
	con.Notef("Wrote cnc.pem and assertion.xml to %s. They are good until %s.", c.Out, assertion.Expires.Local().Format(time.DateTime))
	return nil
}

// DirectCredentials returns the credentials as the ca takes them.
func DirectCredentials(c connector.Credentials) issuance.Credentials {
	return issuance.Credentials{User: c.User, Password: c.Password, Kerberos: c.Kerberos}
}
