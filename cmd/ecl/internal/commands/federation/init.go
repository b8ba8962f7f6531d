package federation

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/configure"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust"
)

type initCommand struct {
	Dir string `arg:"" help:"A new folder for the deployment's keys and configuration."`

	Federation string `group:"Founding" placeholder:"NAME" help:"Found the federation with this name, and run its registry."`
	RootKey    string `group:"Founding" type:"existingfile" placeholder:"FILE" help:"Use this root key, such as one in a PKCS#11 token, and keep no copy."`

	Member        string   `group:"Being a member" placeholder:"DOMAIN" help:"Prepare the member with this ID, like north.example."`
	Registry      string   `group:"Being a member" placeholder:"URL" help:"The registry of the federation to join."`
	Name          string   `group:"Being a member" placeholder:"TEXT" help:"The institution's name, for people."`
	Scope         []string `group:"Being a member" placeholder:"DOMAIN" help:"A domain in which it asserts attributes. Default: its ID."`
	EntityID      string   `group:"Being a member" placeholder:"URI" help:"Its name in SAML. Default: urn:ecl:member:ID."`
	Provider      []string `group:"Being a member" placeholder:"NAME" help:"A provider to run."`
	ProvidersOnly bool     `group:"Being a member" help:"It has no users, and so needs no ca, laa or client-edge."`
	Directory     string   `group:"Being a member" type:"existingfile" placeholder:"FILE" help:"A file with the directory section, for LDAP. Default: a file of users."`
	CAKey         string   `group:"Being a member" type:"existingfile" placeholder:"FILE" help:"Use this key for the issuing CA, such as one in a PKCS#11 token."`

	URL            string `group:"Addresses" default:"http://127.0.0.1:7400" help:"Where others reach the services: with a first port, or with {service} in it."`
	TLSCertificate string `group:"Addresses" type:"existingfile" placeholder:"FILE" help:"Serve https with this certificate. Without it, a proxy on this machine must."`
	TLSKey         string `group:"Addresses" type:"existingfile" placeholder:"FILE" help:"The key of that certificate."`
	TLSCA          string `group:"Addresses" name:"tls-ca" type:"existingfile" placeholder:"FILE" help:"CAs to trust for https, besides the system's."`
	AllowPrivate   bool   `group:"Addresses" help:"Let the services call private addresses, such as 10.0.0.0/8."`
}

func (initCommand) Help() string {
	return `Makes keys, certificates and a working configuration for each service. A member then sends its request to the federation's operator; no private key ever leaves the folder.

  ecl init consortium --federation "Example Consortium" --url 'https://{service}.consortium.example'
  ecl init north --member north.example --registry https://registry.consortium.example/ --provider library --url 'https://{service}.north.example'
  ecl init trial --federation Trial --member north.example --provider library`
}

func (c *initCommand) plan() (setup.Plan, error) {
	plan := setup.Plan{
		Federation: c.Federation, Registry: c.Registry,
		Member: c.Member, Name: c.Name, EntityID: c.EntityID, Scopes: c.Scope, Providers: c.Provider, ProvidersOnly: c.ProvidersOnly,
		URL: c.URL, TLSCertificate: config.Path(c.TLSCertificate), TLSKey: config.Path(c.TLSKey),
		Outbound: outbound.Config{AllowPrivate: c.AllowPrivate, CAFile: config.Path(c.TLSCA)},
	}
	switch {
	case c.Federation == "" && c.Member == "":
		return plan, console.Usagef("give --federation to found one, --member to join one, or both")
	case c.Federation == "" && c.Registry == "":
		return plan, console.Usagef("give --registry, the URL that the federation's operator has published, or found one with --federation")
	case c.URL == "":
		return plan, console.Usagef("--url cannot be empty; leave it out for a trial on this machine")
	case (c.RootKey != "" && c.Federation == "") || (c.CAKey != "" && c.Member == ""):
		return plan, console.Usagef("--root-key goes with --federation, and --ca-key with --member")
	}
	if c.TLSKey != "" && c.TLSCertificate != "" {
		if _, err := pki.LoadIdentity(c.TLSCertificate, c.TLSKey); err != nil {
			return plan, err
		}
	}
	if _, err := outbound.New(plan.Outbound); err != nil {
		return plan, fmt.Errorf("--tls-ca: %w", err)
	}
	if c.Directory == "" {
		return plan, nil
	}
	return plan, config.LoadEnv(c.Directory, &plan.Directory, nil)
}

func (c *initCommand) Run(con *console.Console) error {
	plan, err := c.plan()
	if err != nil {
		return err
	}
	root, err := optionalKey(c.RootKey)
	if err != nil {
		return err
	}
	ca, err := optionalKey(c.CAKey)
	if err != nil {
		return err
	}
	folder, err := setup.Create(c.Dir, plan, setup.Keys{Root: root, CA: ca}, time.Now)
	if err != nil {
		return err
	}
	if err := configure.Write(folder); err != nil {
		return err
	}
	if folder.Federation == "" {
		request, err := setup.ReadRequest(folder.RequestFile())
		if err != nil {
			return err
		}
		explainRequest(con, folder, request)
		return nil
	}
	return c.explainFounding(con, folder)
}

func (c *initCommand) explainFounding(con *console.Console, folder *setup.Folder) error {
	list, err := trust.Load(folder.TrustFile())
	if err != nil {
		return err
	}
	fmt.Fprintln(con.Out, setup.RootFingerprint(list))
	con.Notef("Founded %s. That is its root's fingerprint: give it to each member, with the registry's URL, %s", list.Name, folder.ServiceURL(mtls.Registry))
	if c.RootKey == "" {
		con.Notef("\nMove %s offline. No service uses it; it is needed only to admit a member.", nearby(folder.RootKey()))
	}
	explainServices(con, folder)
	return nil
}

func explainRequest(con *console.Console, folder *setup.Folder, request *setup.Request) {
	fmt.Fprintln(con.Out, request.Fingerprint())
	con.Notef("That is the fingerprint of %s, which holds no secret.", nearby(folder.RequestFile()))
	con.Notef("Send the file to the federation's operator, and the fingerprint by another way. When the grant comes:\n")
	con.Notef("  ecl join GRANT --dir %s --fingerprint ROOT-FINGERPRINT", nearby(folder.Dir))
}

func explainServices(con *console.Console, folder *setup.Folder) {
	con.Notef("\nStart these, in any order:\n")
	for _, identity := range configure.Processes(folder.Plan) {
		con.Notef("  ecl serve %s --config %s", mtls.Kind(identity), nearby(configure.File(folder, identity)))
	}
	if folder.Runs(mtls.CA) && folder.Directory.IsZero() {
		con.Notef("\nThen add a user, and search:\n\n  ecl user add alice --role faculty --file %s", nearby(configure.Users(folder)))
		con.Notef("  ecl search --config %s --user alice QUERY", nearby(configure.File(folder, configure.Client)))
	}
}

// nearby shortens a path that is under the current folder.
func nearby(path string) string {
	here, _ := os.Getwd() // without it, Rel fails
	if relative, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(relative) {
		return relative
	}
	return path
}
