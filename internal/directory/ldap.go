package directory

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// maxValues stops a server whose ranges never end.
const maxValues = 100_000

// ldapDirectory finds a user's entry with the searching account, and checks a password by binding
// as that entry.
type ldapDirectory struct {
	cfg    LDAPConfig
	pool   *pool
	wanted []string // the attributes to fetch
}

func openLDAP(cfg LDAPConfig) (Directory, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	cfg = cfg.withDefaults()
	pool, err := newPool(cfg)
	if err != nil {
		return nil, err
	}
	wanted := []string{cfg.IDAttribute}
	for _, mapping := range cfg.Attributes {
		wanted = append(wanted, mapping.source())
	}
	slices.Sort(wanted)
	return &ldapDirectory{cfg: cfg, pool: pool, wanted: slices.Compact(wanted)}, nil
}

func (d *ldapDirectory) Close() { d.pool.close() }

func (d *ldapDirectory) Authenticate(ctx context.Context, name, password string) (*User, error) {
	// A bind without a password is an anonymous one, and succeeds (RFC 4513 section 5.1.2).
	if password == "" || Fold(name) == "" {
		return nil, WrongPassword()
	}
	var user *User
	err := d.pool.use(ctx, func(conn *connection) error {
		dn, found, err := d.find(conn, strings.TrimSpace(name), append([]string{d.cfg.IDAttribute}, d.cfg.LoginAttributes...))
		if err != nil {
			return err
		}
		// An unknown user costs a bind too, so that the answer comes no sooner.
		conn.searching = false
		err = conn.Bind(cmp.Or(dn, "cn=no such user,"+d.cfg.BaseDN), password)
		if err == nil {
			user = found
		} else if !refusesUser(err) {
			return err
		}
		return nil
	})
	if err != nil {
		return nil, unavailable(err)
	}
	if user == nil {
		return nil, WrongPassword()
	}
	return user, nil
}

// refusesUser tells a verdict on the account from a failure of the server. Servers differ in how
// they report an account that is locked, absent or without a password.
func refusesUser(err error) bool {
	return ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
		ldap.LDAPResultConstraintViolation, ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultNoSuchObject)
}

func (d *ldapDirectory) Lookup(ctx context.Context, id string) (*User, error) {
	var user *User
	err := d.pool.use(ctx, func(conn *connection) (err error) {
		_, user, err = d.find(conn, id, []string{d.cfg.IDAttribute})
		return err
	})
	if err != nil {
		return nil, unavailable(err)
	}
	if user == nil {
		return nil, unknownUser()
	}
	return user, nil
}

// searcher is the part of a connection that reads.
type searcher interface {
	Search(*ldap.SearchRequest) (*ldap.SearchResult, error)
}

// find returns the one entry that has name in one of the attributes. A name that two entries
// share belongs to neither.
func (d *ldapDirectory) find(conn searcher, name string, attributes []string) (dn string, _ *User, _ error) {
	var alternatives strings.Builder
	for _, attribute := range attributes {
		fmt.Fprintf(&alternatives, "(%s=%s)", attribute, ldap.EscapeFilter(name))
	}
	result, err := conn.Search(&ldap.SearchRequest{
		BaseDN: d.cfg.BaseDN, Scope: ldap.ScopeWholeSubtree, SizeLimit: 2, Attributes: d.wanted,
		Filter: fmt.Sprintf("(&%s(|%s))", d.cfg.Filter, alternatives.String()),
	})
	if ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) || err == nil && len(result.Entries) != 1 {
		return "", nil, nil
	}
	if err != nil {
		return "", nil, fmt.Errorf("searching %q: %w", d.cfg.BaseDN, err)
	}
	user, err := d.read(conn, result.Entries[0])
	return result.Entries[0].DN, user, err
}

func (d *ldapDirectory) read(conn searcher, entry *ldap.Entry) (*User, error) {
	ids := entry.GetEqualFoldAttributeValues(d.cfg.IDAttribute)
	if len(ids) == 0 {
		return nil, fmt.Errorf("a user's entry has no readable %s; check id_attribute and the server's access rules", d.cfg.IDAttribute)
	}
	// Values come in no fixed order, and the id must not change from one login to the next.
	user := &User{ID: Fold(slices.Min(ids)), Attributes: map[string][]string{}}
	for _, mapping := range d.cfg.Attributes {
		values, err := allValues(conn, entry, mapping.source())
		if err != nil {
			return nil, err
		}
		if values = slices.Concat(user.Attributes[mapping.Name], mapping.translate(values)); len(values) > 0 {
			slices.Sort(values)
			user.Attributes[mapping.Name] = slices.Compact(values)
		}
	}
	user.Role = RoleOf(user.Attributes)
	return user, nil
}

// allValues follows Active Directory's range retrieval: an attribute with many values arrives as
// "memberOf;range=0-1499", and the rest must be asked for until a range ends in "*".
func allValues(conn searcher, entry *ldap.Entry, name string) ([]string, error) {
	values := entry.GetEqualFoldAttributeValues(name)
	for next := 0; ; {
		part, end := rangeOf(entry, name)
		values = append(values, part...)
		if end == "" || end == "*" {
			return values, nil
		}
		last, err := strconv.Atoi(end)
		if err != nil || last < next || last >= maxValues {
			return nil, fmt.Errorf("the ranges of %s do not advance, or pass %d values", name, maxValues)
		}
		next = last + 1
		result, err := conn.Search(&ldap.SearchRequest{
			BaseDN: entry.DN, Scope: ldap.ScopeBaseObject, Filter: "(objectClass=*)",
			Attributes: []string{fmt.Sprintf("%s;range=%d-*", name, next)},
		})
		if err != nil {
			return nil, fmt.Errorf("reading more of %s: %w", name, err)
		}
		if len(result.Entries) != 1 {
			return nil, fmt.Errorf("an entry went away while its %s was being read", name)
		}
		entry = result.Entries[0]
	}
}

func rangeOf(entry *ldap.Entry, name string) (values []string, end string) {
	for _, attribute := range entry.Attributes {
		if bounds, ok := strings.CutPrefix(strings.ToLower(attribute.Name), strings.ToLower(name)+";range="); ok {
			_, end, _ = strings.Cut(bounds, "-")
			return attribute.Values, end
		}
	}
	return nil, ""
}

func (m Mapping) source() string { return cmp.Or(m.From, m.Name) }

func (m Mapping) translate(values []string) []string {
	if len(m.Values) == 0 {
		return values
	}
	present := make(map[string]bool, len(values))
	for _, value := range values {
		present[foldValue(value)] = true
	}
	var translated []string
	for from, to := range m.Values {
		if present[foldValue(from)] {
			translated = append(translated, to)
		}
	}
	return translated
}

// foldValue ignores letter case, and in a DN the spaces after commas.
func foldValue(value string) string {
	if dn, err := ldap.ParseDN(value); err == nil {
		value = dn.String()
	}
	return strings.ToLower(value)
}
