package demo

import (
	"cmp"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/identity/trust"
)

const (
	member = "north.example"
	// account is alice's at the members provider. It is not her name, which nobody there needs.
	account = "reader"

	stateFile    = "demo-state.yaml"
	lockFile     = "demo.lock"
	logFile      = "demo.log"
	bundleFile   = "trust.pem"
	usersFile    = "users.yaml"
	accountsFile = "accounts.yaml"
	keysFolder   = "federation"
)

// state is what one run leaves for the next.
type state struct {
	TLS       bool              `yaml:"tls,omitempty"`
	Addresses map[string]string `yaml:"addresses,omitempty"`
	// Query is set once records have been loaded.
	Query string `yaml:"query,omitempty"`
}

func (s state) save(dir string) error { return config.Save(filepath.Join(dir, stateFile), s) }

// prepare makes the keys, the users and the addresses, or takes up those of an earlier run.
func (d *Demo) prepare() (err error) {
	if err := d.claimFolder(); err != nil {
		return err
	}
	earlier := earlierInfo(d.Dir)
	if err := os.Remove(d.path(InfoFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if d.logTo, err = os.OpenFile(d.path(logFile), os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o600); err != nil {
		return err
	}
	d.stops = append(d.stops, func() { _ = d.logTo.Close() })
	if d.ports, err = bindPorts(listeners(), d.state.Addresses); err != nil {
		return err
	}
	d.stops = append(d.stops, d.ports.release)
	d.state.TLS, d.state.Addresses = d.TLS, d.ports.addresses

	d.folder, err = setup.Open(d.path(keysFolder), time.Now)
	if errors.Is(err, fs.ErrNotExist) {
		d.folder, err = setup.Create(d.path(keysFolder), plan(), setup.Keys{}, time.Now)
	}
	if err != nil {
		return err
	}
	d.describe(earlier)
	return errors.Join(d.state.save(d.Dir), d.writeBundle(), d.writeUsers())
}

// claimFolder makes sure that the demo overwrites nobody's files and shares them with no other demo.
func (d *Demo) claimFolder() error {
	if err := os.MkdirAll(d.Dir, 0o700); err != nil {
		return err
	}
	if _, err := os.Stat(d.path(stateFile)); errors.Is(err, fs.ErrNotExist) {
		if file := d.foreignFile(); file != "" {
			return fmt.Errorf("the demo would overwrite %s, which it did not make; give it a folder of its own", file)
		}
		if err := d.state.save(d.Dir); err != nil {
			return err
		}
	}
	lock := flock.New(d.path(lockFile))
	if locked, err := lock.TryLock(); err != nil || !locked {
		return cmp.Or(err, fmt.Errorf("another demo is running in %s; stop it, or choose another folder", d.Dir))
	}
	d.stops = append(d.stops, func() { _ = lock.Unlock() })
	if err := config.LoadEnv(d.path(stateFile), &d.state, nil); err != nil {
		return err
	}
	if d.state.TLS && !d.TLS {
		return fmt.Errorf("the demo in %s has used TLS, and its clients refuse a downgrade; add --tls, or choose another folder", d.Dir)
	}
	return nil
}

// foreignFile returns a file that has one of the demo's names, or "".
func (d *Demo) foreignFile() string {
	names := []string{InfoFile, bundleFile, usersFile, accountsFile, keysFolder, "data", "config"}
	for _, name := range names {
		if _, err := os.Lstat(d.path(name)); err == nil {
			return d.path(name)
		}
	}
	return ""
}

func (d *Demo) describe(earlier Info) {
	password := func(earlier string) string { return cmp.Or(earlier, strings.ToLower(rand.Text()[:16])) }
	d.Info = Info{
		ClientConfig: d.configFile("client"), AdminConfig: d.configFile(mtls.Admin), Trust: d.path(bundleFile),
		Edge: d.public(mtls.ClientEdge).URL, Registry: d.public(mtls.Registry).URL, Portal: d.public(portalName).URL,
		Users: map[string]User{
			"alice": {password(earlier.Users["alice"].Password)},
			"bob":   {password(earlier.Users["bob"].Password)},
		},
		Providers: map[string]Provider{},
	}
	for _, name := range providerNames() {
		p := Provider{URL: d.public(setup.ProviderIdentity(name)).URL}
		if name != "open" {
			p.Certificate = d.path(keysFolder, "pnc-"+name+".pem")
		}
		if name == "members" {
			p.Username, p.Password = account, password(earlier.Providers[name].Password)
		}
		d.Info.Providers[name] = p
	}
}

// writeUsers keeps whoever has been added by hand.
func (d *Demo) writeUsers() error {
	person := func(name, role string) error {
		return writeUser(d.path(usersFile), name, d.Info.Users[name].Password, directory.Entry{
			Role: role,
			Attributes: map[string]directory.Values{
				"mail":        {name + "@" + member},
				"displayName": {strings.ToUpper(name[:1]) + name[1:] + " Example"},
			},
		})
	}
	return errors.Join(person("alice", "faculty"), person("bob", "guest"),
		writeUser(d.path(accountsFile), account, d.Info.Providers["members"].Password, directory.Entry{}))
}

func writeUser(file, name, password string, entry directory.Entry) error {
	roster, err := directory.ReadRoster(file)
	if errors.Is(err, fs.ErrNotExist) {
		// The passwords are random, so stretching them would only slow the start.
		roster, err = &directory.Roster{Iterations: directory.MinIterations}, nil
	}
	if err != nil {
		return err
	}
	delete(roster.Users, name)
	if err := roster.Add(name, password, entry); err != nil {
		return err
	}
	return roster.Write(file)
}

func (d *Demo) writeBundle() error {
	federation, err := trust.Load(d.folder.TrustFile())
	if err != nil {
		return err
	}
	bundle := federation.Certificates()
	if d.TLS {
		webCA, err := d.writeWebCertificate()
		if err != nil {
			return err
		}
		bundle = append(bundle, webCA)
	}
	return pki.WriteCertificates(d.path(bundleFile), bundle...)
}

func (d *Demo) webFiles() setup.Files {
	return setup.Files{Certificate: d.path(keysFolder, "web.pem"), Key: d.path(keysFolder, "web.key")}
}

// writeWebCertificate stands in for a public CA. It returns that CA, whose key is never kept.
func (d *Demo) writeWebCertificate() (*x509.Certificate, error) {
	caKey, caErr := pki.NewKey(pki.P256)
	key, err := pki.NewKey(pki.P256)
	if err := errors.Join(caErr, err); err != nil {
		return nil, err
	}
	validity := pki.ValidFor(time.Now(), 90*24*time.Hour)
	ca, err := pki.NewInternalCA("ECL demo web", caKey, validity)
	if err != nil {
		return nil, err
	}
	certificate, err := ca.Internal(key.Public(), mtls.App+"/web", []string{"127.0.0.1", "localhost"}, validity)
	if err != nil {
		return nil, err
	}
	files := d.webFiles()
	return ca.Certificate, errors.Join(pki.WriteKeys(files.Key, key), pki.WriteCertificates(files.Certificate, certificate))
}
