package directory

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"ecl.example/ecl/internal/base/fault"
)

// maxValues stops a server whose ranges never end.
const maxValues = 100_000

// passwordTimes say when a password was last set, in OpenLDAP's ppolicy, Active Directory and 389
// Directory Server. An entry's modifyTimestamp will not do: a stranger's wrong guess can change it.
var passwordTimes = []string{"pwdChangedTime", "pwdLastSet", "pwdUpdateTime"}

// An administrator disables an account by giving lockTime the value forGood (slapo-ppolicy(5)). Any
// other value comes of wrong passwords, which a stranger can send, and so must end nobody's login.
const lockTime, forGood = "pwdAccountLockedTime", "000001010000Z"

// ldapDirectory finds a user's entry with the searching account, and checks a password by binding
// as that entry.
type ldapDirectory struct {
	cfg    LDAPConfig
	pool   *pool
	names  []string // the attributes by which a user logs in
	wanted []string // those that make a User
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
	names := append([]string{cfg.IDAttribute}, cfg.LoginAttributes...)
	wanted := append([]string{cfg.IDAttribute}, passwordTimes...)
	for _, mapping := range cfg.Attributes {
		wanted = append(wanted, mapping.source())
	}
	slices.Sort(wanted)
	return &ldapDirectory{cfg: cfg, pool: pool, names: names, wanted: slices.Compact(wanted)}, nil
}

func (d *ldapDirectory) Close() { d.pool.close() }

func (d *ldapDirectory) Authenticate(ctx context.Context, name, password string) (*User, error) {
	// A bind without a password is an anonymous one, and succeeds (RFC 4513 section 5.1.2). A server
	// written in C may take a zero byte for the password's end.
	if password == "" || len(password) > maxPassword || strings.Contains(password, "\x00") || Fold(name) == "" {
		return nil, WrongPassword()
	}
	var proved *ldap.Entry
	err := d.pool.use(ctx, func(conn *connection) (err error) {
		proved, err = d.bindAs(conn, strings.TrimSpace(name), password)
		return err
	})
	if err != nil {
		return nil, unavailable(err)
	}
	if proved == nil {
		return nil, WrongPassword()
	}
	// Pseudonyms and stored accounts follow the id, so it must lead back to this entry and no other.
	dn, user, err := d.lookup(ctx, d.idOf(proved))
	if err == nil && dn != proved.DN {
		return nil, fault.Wrap(fmt.Errorf("the %s of a user's entry is unreadable or not unique", d.cfg.IDAttribute),
			fault.Unavailable, "the password is right, but the directory has no %s that is yours alone; tell its administrator", d.cfg.IDAttribute)
	}
	if user != nil {
		// As it was before the bind, lest an old password be given the stamp of one that was set meanwhile.
		user.Stamp = stampOf(proved)
	}
	return user, err
}

func stampOf(entry *ldap.Entry) (stamp string) {
	for _, name := range passwordTimes {
		stamp += entry.GetEqualFoldAttributeValue(name)
	}
	return stamp
}

// bindAs returns the entry whose name and password these are, or nil.
func (d *ldapDirectory) bindAs(conn *connection, name, password string) (*ldap.Entry, error) {
	entry, err := d.find(conn, name, d.names, slices.Concat(d.names, passwordTimes))
	if err != nil {
		return nil, err
	}
	// An unknown user costs a bind too, so that the answer comes no sooner.
	dn := "cn=no such user," + d.cfg.BaseDN
	if entry != nil {
		dn = entry.DN
	}
	conn.searching = false
	if err = conn.Bind(dn, password); refusesUser(err) {
		return nil, nil
	}
	return entry, err
}

// refusesUser tells a verdict on the account from a failure of the server. Servers differ in how
// they report an account that is locked, absent or without a password.
func refusesUser(err error) bool {
	return ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
		ldap.LDAPResultConstraintViolation, ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultNoSuchObject)
}

func (d *ldapDirectory) Lookup(ctx context.Context, id string) (*User, error) {
	_, user, err := d.lookup(ctx, id)
	if err == nil && user == nil {
		return nil, unknownUser()
	}
	return user, err
}

// lookup returns no user, and no error, for an id that is not one entry's.
func (d *ldapDirectory) lookup(ctx context.Context, id string) (dn string, user *User, err error) {
	err = d.pool.use(ctx, func(conn *connection) error {
		entry, err := d.find(conn, id, []string{d.cfg.IDAttribute}, d.wanted)
		if entry != nil {
			dn = entry.DN
			user, err = d.read(conn, entry)
		}
		return err
	})
	if err != nil {
		return "", nil, unavailable(err)
	}
	return dn, user, nil
}

// searcher is the part of a connection that reads.
type searcher interface {
	Search(*ldap.SearchRequest) (*ldap.SearchResult, error)
}

// find returns the entry that has name in one of the attributes by, or nil. A name that two entries
// share belongs to neither.
func (d *ldapDirectory) find(conn searcher, name string, by, wanted []string) (*ldap.Entry, error) {
	var alternatives strings.Builder
	for _, attribute := range by {
		fmt.Fprintf(&alternatives, "(%s=%s)", attribute, ldap.EscapeFilter(name))
	}
	result, err := conn.Search(&ldap.SearchRequest{
		BaseDN: d.cfg.BaseDN, Scope: ldap.ScopeWholeSubtree, SizeLimit: 2, Attributes: append(slices.Clip(wanted), lockTime),
		Filter: fmt.Sprintf("(&%s(|%s))", d.cfg.Filter, alternatives.String()),
	})
	if ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) || err == nil && len(result.Entries) != 1 {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("searching %q: %w", d.cfg.BaseDN, err)
	}
	entry, folded := result.Entries[0], Fold(name)
	if entry.GetEqualFoldAttributeValue(lockTime) == forGood {
		return nil, nil
	}
	// A server may also ignore accents, hyphens or invisible characters (RFC 4518), and each such
	// spelling would bring its own allowance of guesses.
	for _, attribute := range by {
		values := entry.GetEqualFoldAttributeValues(attribute)
		if slices.ContainsFunc(values, func(value string) bool { return Fold(value) == folded }) {
			return entry, nil
		}
	}
	if d.idOf(entry) == "" {
		return nil, fmt.Errorf("a user's entry has no readable %s; check id_attribute and the server's access rules", d.cfg.IDAttribute)
	}
	return nil, nil
}

// idOf chooses among values, which come in no fixed order: the id must be the same at every login.
func (d *ldapDirectory) idOf(entry *ldap.Entry) string {
	ids := entry.GetEqualFoldAttributeValues(d.cfg.IDAttribute)
	if len(ids) == 0 {
		return ""
	}
	return Fold(slices.Min(ids))
}

func (d *ldapDirectory) read(conn searcher, entry *ldap.Entry) (*User, error) {
	user := &User{ID: d.idOf(entry), Stamp: stampOf(entry), Attributes: map[string][]string{}}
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
