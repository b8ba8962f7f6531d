//go:build interop

// Package slapd runs Debian's OpenLDAP server for a test.
package slapd

import (
	"encoding/base64"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"ecl.example/ecl/internal/config"
	"ecl.example/ecl/internal/directory"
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

	dir  string
	stop func()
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
TLSCertificateFile DIR/tls.pem
TLSCertificateKeyFile DIR/tls.key
allow bind_anon_dn
security simple_bind=128
database mdb
suffix "dc=example"
directory DIR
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
		URL: "ldap://" + freeAddress(t), SecureURL: "ldaps://" + freeAddress(t), dir: dir,
		CAFile: filepath.Join(dir, "tls.pem"), BindPasswordFile: filepath.Join(dir, "password"),
	}
	for name, content := range map[string]string{
		"slapd.conf": strings.ReplaceAll(configuration, "DIR", dir), "people.ldif": ldif(people), "password": "searching\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s.run(t, "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "1",
		"-subj", "/CN=slapd", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "tls.key", "-out", "tls.pem")
	s.run(t, "/usr/sbin/slapadd", "-q", "-f", "slapd.conf", "-l", "people.ldif")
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

// Stop kills the server.
func (s *Server) Stop() { s.stop() }

// Resume starts a stopped server again, at the same addresses.
func (s *Server) Resume(t testing.TB) {
	t.Helper()
	process := exec.CommandContext(t.Context(), "/usr/sbin/slapd", "-d", "0", "-f", filepath.Join(s.dir, "slapd.conf"), "-h", s.URL+" "+s.SecureURL)
	process.Stderr = t.Output()
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	s.stop = sync.OnceFunc(func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	})
	t.Cleanup(s.stop)
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.SecureURL, "ldaps://"))
		if err == nil {
			_ = conn.Close()
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("slapd did not start: %v", err)
		}
	}
}

func (s *Server) run(t testing.TB, name string, args ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), name, args...)
	command.Dir = s.dir
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", name, err, output)
	}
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

func freeAddress(t testing.TB) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}
