// Package kubernetes turns a deployment's folder into the Secrets that the Helm chart mounts.
package kubernetes

import (
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/cmd/ecl/internal/configure"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
)

// Options say how the chart is installed.
type Options struct {
	Release string
	// CertManager leaves the TLS and internal certificates to cert-manager, which gets the internal CA.
	CertManager bool
}

type secret struct {
	APIVersion string            `yaml:"apiVersion"`
	Kind       string            `yaml:"kind"`
	Metadata   metadata          `yaml:"metadata"`
	Type       string            `yaml:"type"`
	Data       map[string]string `yaml:"data"`
}

type metadata struct {
	Name   string            `yaml:"name"`
	Labels map[string]string `yaml:"labels"`
}

// files are the paths of a Secret's contents, by key.
type files map[string]string

// collector gathers Secrets, and every reason why one cannot be made.
type collector struct {
	*setup.Folder
	Options
	secrets  []secret
	problems []error
}

// WriteSecrets writes a manifest, or nothing if a file is missing. Each service gets only its own
// keys. The root's key and the operator's certificate stay in the folder.
func WriteSecrets(w io.Writer, folder *setup.Folder, options Options) error {
	if !strings.HasPrefix(folder.URL, "https://") || !strings.Contains(folder.URL, "{service}") {
		return fmt.Errorf("the folder's URL is %q, and on Kubernetes each service has a host of its own; run ecl init with a --url like 'https://{service}.north.example'", folder.URL)
	}
	if !folder.Joined() {
		return errors.New("the member has no trust file yet; send its request to the operator, and run ecl join with the grant")
	}
	c := &collector{Folder: folder, Options: options}
	c.read("trust", files{"trust.yaml": c.TrustFile(), "internal-ca.pem": c.InternalCA().Certificate})
	if c.Runs(mtls.CA) && c.Directory.IsZero() {
		c.read("users", files{"users.yaml": configure.Users(folder)})
	}
	for _, identity := range c.Services() {
		c.read(shortName(identity)+"-keys", c.keys(identity))
	}
	if c.Runs(mtls.CA) {
		c.portal()
	}
	c.certificates()
	if err := errors.Join(c.problems...); err != nil {
		return err
	}
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	for _, s := range c.secrets {
		if err := encoder.Encode(s); err != nil {
			return err
		}
	}
	return encoder.Close()
}

func shortName(identity string) string { return strings.TrimPrefix(identity, mtls.Provider+"/") }

func (c *collector) keys(identity string) files {
	switch mtls.Kind(identity) {
	case mtls.CA:
		return files{"issuing-ca.pem": c.IssuingCA().Certificate, "issuing-ca.key": c.IssuingCA().Key, "ca.secret": c.Secret()}
	case mtls.LAA:
		return files{"laac.key": c.Key(identity)}
	case mtls.Registry:
		return files{"metadata-signer.pem": c.MetadataSigner().Certificate, "metadata-signer.key": c.MetadataSigner().Key}
	case mtls.Provider:
		keys := files{"pnc.key": c.Key(identity)}
		if c.ProvidersOnly {
			keys["pnc.pem"] = c.PNC(identity)
		}
		if accounts := filepath.Join(c.Dir, "accounts-"+shortName(identity)+".yaml"); exists(accounts) {
			keys["accounts.yaml"] = accounts
		}
		return keys
	}
	return nil
}

// portal derives the portal's secret, so that it stays the same and the folder needs no further file.
func (c *collector) portal() {
	parent, err := os.ReadFile(c.Secret())
	if err != nil {
		return // the ca's Secret reports it
	}
	derived, err := hkdf.Key(sha256.New, parent, nil, "ecl portal secret", 32)
	c.problems = append(c.problems, err)
	c.add("portal-keys", map[string][]byte{"portal.secret": hex.AppendEncode(nil, derived)})
}

// certificates uses the keys that cert-manager does, so that the chart need not tell the two apart.
func (c *collector) certificates() {
	ca := c.InternalCA()
	if c.CertManager {
		c.read("internal-ca", files{"tls.crt": ca.Certificate, "tls.key": ca.Key})
		return
	}
	for _, identity := range append(c.Services(), mtls.NATS) {
		own := c.Internal(identity)
		c.read(shortName(identity)+"-internal", files{"ca.crt": ca.Certificate, "tls.crt": own.Certificate, "tls.key": own.Key})
	}
	if c.TLSCertificate != "" {
		c.read("tls", files{"tls.crt": string(c.TLSCertificate), "tls.key": string(c.TLSKey)})
		return
	}
	contents, err := c.privateTLS()
	c.problems = append(c.problems, err)
	c.add("tls", contents)
}

// privateTLS has the internal CA certify the services' hosts, for a trial or for pods behind an Ingress.
func (c *collector) privateTLS() (map[string][]byte, error) {
	var hosts []string
	for _, identity := range append(c.Services(), "portal", "sru-gateway") {
		address, err := url.Parse(c.ServiceURL(identity))
		if err != nil {
			return nil, err
		}
		hosts = append(hosts, address.Hostname())
	}
	ca, err := pki.LoadIdentity(c.InternalCA().Certificate, c.InternalCA().Key)
	if err != nil {
		return nil, err
	}
	key, err := pki.NewKey(pki.P256)
	if err != nil {
		return nil, err
	}
	// No kind of identity is called "web", so this certificate opens neither gRPC nor NATS.
	cert, err := pki.Issuer(ca).Internal(key.Public(), "web", hosts, pki.ValidFor(c.Now(), 365*24*time.Hour))
	if err != nil {
		return nil, err
	}
	keyText, err := pki.EncodeKeys(key)
	return map[string][]byte{"tls.crt": pki.EncodeCertificates(cert), "tls.key": keyText}, err
}

func (c *collector) read(name string, paths files) {
	contents := map[string][]byte{}
	for key, path := range paths {
		data, err := os.ReadFile(path)
		contents[key], c.problems = data, append(c.problems, err)
	}
	c.add(name, contents)
}

func (c *collector) add(name string, contents map[string][]byte) {
	if len(contents) == 0 {
		return
	}
	labels := map[string]string{"app.kubernetes.io/name": "ecl", "app.kubernetes.io/instance": c.Release}
	s := secret{APIVersion: "v1", Kind: "Secret", Metadata: metadata{c.Release + "-" + name, labels}, Type: "Opaque", Data: map[string]string{}}
	if contents["tls.crt"] != nil {
		s.Type = "kubernetes.io/tls"
	}
	for key, data := range contents {
		s.Data[key] = base64.StdEncoding.EncodeToString(data)
	}
	c.secrets = append(c.secrets, s)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
