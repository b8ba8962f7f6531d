//go:build interop

// Package slapd runs Debian's OpenLDAP server for a test.
package slapd

import (
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/test/testkit"
)

// The fixed names in every server.
const (
	BaseDN = "ou=people,dc=example"
	BindDN = "cn=ecl,dc=example"
)

// Person is an inetOrgPerson, who may have eduPerson's affiliation and entitlement too.
type Person struct {
	UID, Password string
	Attributes    map[string][]string
}

// Server is a running slapd, which refuses to bind without TLS.
type Server struct {
	// URL offers StartTLS.
	URL, SecureURL           string
	CAFile, BindPasswordFile string

	conf    string
	process *testkit.Process
}

// Like some real servers, this one takes a DN without a password for an anonymous bind.
const configuration = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
attributetype ( 1.3.6.1.4.1.5923.1.1.1.1 NAME 'eduPersonAffiliation' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
attributetype ( 1.3.6.1.4.1.5923.1.1.1.7 NAME 'eduPersonEntitlement' EQUALITY caseExactMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
objectclass ( 1.3.6.1.4.1.5923.1.1.2 NAME 'eduPerson' AUXILIARY MAY ( eduPersonAffiliation $ eduPersonEntitlement ) )
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload ppolicy
TLSCertificateFile DIR/tls.pem
TLSCertificateKeyFile DIR/tls.key
allow bind_anon_dn
security simple_bind=128
database mdb
suffix "dc=example"
directory DIR
rootdn "cn=manager,dc=example"
rootpw managing
overlay ppolicy
access to attrs=userPassword by anonymous auth
access to * by dn.exact="cn=ecl,dc=example" read
`

const skeleton = `dn: dc=example
objectClass: domain

dn: ou=people,dc=example
objectClass: organizationalUnit

dn: cn=ecl,dc=example
objectClass: person
sn: ecl
userPassword: searching
`

// Start runs a server that holds the people, on loopback, until the test ends.
func Start(t testing.TB, people ...Person) *Server {
	t.Helper()
	dir := t.TempDir()
	s := &Server{
		URL: "ldap://" + testkit.FreeAddress(t), SecureURL: "ldaps://" + testkit.FreeAddress(t), conf: filepath.Join(dir, "slapd.conf"),
		CAFile: filepath.Join(dir, "tls.pem"), BindPasswordFile: filepath.Join(dir, "password"),
	}
	for name, content := range map[string]string{
		"slapd.conf": strings.ReplaceAll(configuration, "DIR", dir), "people.ldif": ldif(people), "password": "searching\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	testkit.Output(t, "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "1",
		"-subj", "/CN=slapd", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", filepath.Join(dir, "tls.key"), "-out", s.CAFile)
	testkit.Output(t, "/usr/sbin/slapadd", "-q", "-f", s.conf, "-l", filepath.Join(dir, "people.ldif"))
	s.Resume(t)
	return s
}

// Config returns the settings that reach the server by StartTLS.
func (s *Server) Config() *directory.LDAPConfig {
	return &directory.LDAPConfig{
		URLs: []string{s.URL}, CAFile: config.Path(s.CAFile), BaseDN: BaseDN,
		BindDN: BindDN, BindPasswordFile: config.Path(s.BindPasswordFile),
	}
}

// Replace sets an attribute of the person with the given place among those that Start was given.
func (s *Server) Replace(t testing.TB, person int, attribute, value string) {
	t.Helper()
	change := filepath.Join(t.TempDir(), "change.ldif")
	testkit.Must(t, os.WriteFile(change, fmt.Appendf(nil, "dn: cn=person%d,%s\nchangetype: modify\nreplace: %s\n%[3]s:: %s\n",
		person, BaseDN, attribute, base64.StdEncoding.EncodeToString([]byte(value))), 0o600))
	testkit.Output(t, "env", "LDAPTLS_CACERT="+s.CAFile, testkit.Tool(t, "ldapmodify"),
		"-x", "-H", s.SecureURL, "-D", "cn=manager,dc=example", "-w", "managing", "-f", change)
}

// Stop kills the server.
func (s *Server) Stop() { s.process.Kill() }

// Resume starts a stopped server again, at the same addresses.
func (s *Server) Resume(t testing.TB) {
	t.Helper()
	s.process = testkit.Start(t, exec.Command(testkit.Tool(t, "/usr/sbin/slapd"), "-d", "0", "-f", s.conf, "-h", s.URL+" "+s.SecureURL))
	s.process.AwaitListener(strings.TrimPrefix(s.SecureURL, "ldaps://"))
}

func ldif(people []Person) string {
	var text strings.Builder
	text.WriteString(skeleton)
	for i, person := range people {
		fmt.Fprintf(&text, "\ndn: cn=person%d,%s\nobjectClass: inetOrgPerson\nobjectClass: eduPerson\nsn: Example\n", i, BaseDN)
		add := func(name, value string) {
			fmt.Fprintf(&text, "%s:: %s\n", name, base64.StdEncoding.EncodeToString([]byte(value)))
		}
		add("uid", person.UID)
		add("userPassword", person.Password)
		for name, values := range person.Attributes {
			for _, value := range values {
				add(name, value)
			}
		}
	}
	return text.String()
}
