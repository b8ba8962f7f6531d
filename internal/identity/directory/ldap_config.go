package directory

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"time"

	"github.com/go-ldap/ldap/v3"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/outbound"
)

// LDAPConfig describes an LDAP directory, such as OpenLDAP or Active Directory.
type LDAPConfig struct {
	// The servers, tried in turn: ldaps://host, or ldap://host for StartTLS.
	URLs []string `yaml:"urls"`
	// PEM certificates that the servers' must chain to. Default: the system's.
	CAFile config.Path `yaml:"ca_file,omitempty"`
	// Do without StartTLS. Allowed only for servers on loopback.
	Plaintext bool `yaml:"plaintext,omitempty"`
	// The account that searches for users. Default: search anonymously.
	BindDN string `yaml:"bind_dn,omitempty"`
	// A file that holds that account's password.
	BindPasswordFile config.Path `yaml:"bind_password_file,omitempty"`
	// The subtree that holds the users.
	BaseDN string `yaml:"base_dn"`
	// Which entries may log in; leave out disabled accounts here. Default (objectClass=person).
	Filter string `yaml:"filter,omitempty"`
	// The attribute that holds a user's lasting, unique name. Default uid.
	IDAttribute string `yaml:"id_attribute,omitempty"`
	// Other attributes by which a user may log in, such as mail.
	LoginAttributes []string `yaml:"login_attributes,omitempty"`
	// How the directory's attributes become the federation's. Default: the eduPerson attributes,
	// mail, displayName and ou, each under its own name.
	Attributes []Mapping `yaml:"attributes,omitempty"`
	// Longest wait for one server. Default 3s.
	Timeout time.Duration `yaml:"timeout,omitempty"`
	// Most connections at once. Default 8.
	Connections int `yaml:"connections,omitempty"`
}

// Mapping makes one of the federation's attributes from one of the directory's.
type Mapping struct {
	// The friendly name, such as eduPersonAffiliation.
	Name string `yaml:"name"`
	// The LDAP attribute, such as memberOf. Default: the same name.
	From string `yaml:"from,omitempty"`
	// Translates values, such as a group's DN to "faculty", and drops the rest. Default: keep all.
	Values map[string]string `yaml:"values,omitempty"`
}

func defaultMappings() []Mapping {
	return []Mapping{
		{Name: "eduPersonAffiliation"}, {Name: "eduPersonPrimaryAffiliation"}, {Name: "eduPersonScopedAffiliation"},
		{Name: "eduPersonEntitlement"}, {Name: "eduPersonAssurance"}, {Name: "eduPersonPrincipalName"},
		{Name: "mail"}, {Name: "displayName"}, {Name: "ou"},
	}
}

// attributeForm is a descriptor or an OID (RFC 4512 section 1.4).
var attributeForm = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9-]*|[0-9]+(\.[0-9]+)+)$`)

// Validate reports every mistake that can be seen without dialling.
func (c LDAPConfig) Validate() error {
	var problems []error
	if len(c.URLs) == 0 {
		problems = append(problems, errors.New("urls: name at least one server, like ldaps://ldap.north.example"))
	}
	for _, address := range c.URLs {
		problems = append(problems, c.checkURL(address))
	}
	if _, err := ldap.ParseDN(c.BaseDN); err != nil || c.BaseDN == "" {
		problems = append(problems, fmt.Errorf("base_dn: %q is not a DN like ou=people,dc=north,dc=example", c.BaseDN))
	}
	if (c.BindDN == "") != (c.BindPasswordFile == "") {
		problems = append(problems, errors.New("give both bind_dn and bind_password_file, or neither"))
	}
	if _, err := ldap.CompileFilter(c.Filter); err != nil && c.Filter != "" {
		problems = append(problems, fmt.Errorf("filter: %w", err))
	}
	for _, name := range slices.Concat(c.LoginAttributes, []string{c.withDefaults().IDAttribute}) {
		if !attributeForm.MatchString(name) {
			problems = append(problems, fmt.Errorf("%q is not the name of an LDAP attribute", name))
		}
	}
	if slices.ContainsFunc(c.Attributes, func(m Mapping) bool { return m.Name == "" }) {
		problems = append(problems, errors.New("attributes: each needs a name"))
	}
	if c.Timeout < 0 || c.Connections < 0 {
		problems = append(problems, errors.New("timeout and connections cannot be negative"))
	}
	return errors.Join(problems...)
}

func (c LDAPConfig) checkURL(address string) error {
	server, err := url.Parse(address)
	if err != nil || server.Hostname() == "" || server.Scheme != "ldap" && server.Scheme != "ldaps" {
		return fmt.Errorf("urls: %q is not like ldaps://host or ldap://host:389", address)
	}
	if c.Plaintext && server.Scheme == "ldap" && !outbound.IsLoopback(server.Hostname()) {
		return fmt.Errorf("plaintext would send passwords to %s unencrypted; remove it to use StartTLS", server.Host)
	}
	return nil
}

func (c LDAPConfig) withDefaults() LDAPConfig {
	c.Filter = cmp.Or(c.Filter, "(objectClass=person)")
	c.IDAttribute = cmp.Or(c.IDAttribute, "uid")
	c.Timeout = cmp.Or(c.Timeout, 3*time.Second)
	c.Connections = cmp.Or(c.Connections, 8)
	if len(c.Attributes) == 0 {
		c.Attributes = defaultMappings()
	}
	return c
}
