package directory

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// rangedServer answers as Active Directory does (MS-ADTS 3.1.1.3.1.3.3), which slapd cannot.
type rangedServer struct {
	groups []string
	stuck  bool
}

func (s rangedServer) Search(request *ldap.SearchRequest) (*ldap.SearchResult, error) {
	first := 0
	if !s.stuck {
		_, _ = fmt.Sscanf(request.Attributes[0], "memberof;range=%d-*", &first)
	}
	last := min(first+1500, len(s.groups))
	name := fmt.Sprintf("memberOf;range=%d-%d", first, last-1)
	if last == len(s.groups) {
		name = fmt.Sprintf("memberOf;range=%d-*", first)
	}
	entry := ldap.NewEntry("CN=Alice,DC=north,DC=example", map[string][]string{
		"sAMAccountName": {"Alice"}, "pwdLastSet": {"133"}, "memberOf": {}, name: s.groups[first:last],
	})
	return &ldap.SearchResult{Entries: []*ldap.Entry{entry}}, nil
}

func TestRangedValuesAreReadToTheEnd(t *testing.T) {
	dir, err := openLDAP(LDAPConfig{
		URLs: []string{"ldaps://dc.north.example"}, BaseDN: "dc=north,dc=example", IDAttribute: "samaccountname",
		Attributes: []Mapping{
			{Name: "isMemberOf", From: "memberof"},
			{Name: "eduPersonAffiliation", From: "memberof", Values: map[string]string{"cn=g3999, dc=north, dc=example": "faculty", "cn=other": "staff"}},
		},
	})
	must(t, err)
	var server rangedServer
	for i := range 4000 {
		server.groups = append(server.groups, fmt.Sprintf("CN=G%04d,DC=north,DC=example", i))
	}
	d := dir.(*ldapDirectory)
	entry, err := d.find(server, "alice", d.names, d.wanted)
	must(t, err)
	user, err := d.read(server, entry)
	must(t, err)
	if !slices.Equal(user.Attributes["isMemberOf"], server.groups) || user.ID != "alice" || user.Role != "faculty" || user.Stamp != "133" {
		t.Errorf("got %s, %s, %d groups", user.ID, user.Role, len(user.Attributes["isMemberOf"]))
	}
	server.stuck = true
	if _, err := d.read(server, entry); err == nil {
		t.Error("ranges that do not advance were accepted")
	}
}

// The server here finds Alice by any name, as Active Directory does by many.
func TestASpellingThatOnlyTheServerAcceptsIsNobody(t *testing.T) {
	dir, err := openLDAP(LDAPConfig{URLs: []string{"ldaps://dc.north.example"}, BaseDN: "dc=north,dc=example", IDAttribute: "sAMAccountName"})
	must(t, err)
	d := dir.(*ldapDirectory)
	for name, found := range map[string]bool{"alice": true, "ALICE": true, "ａlice": true, "àlice": false, "al\u00adice": false, "alice\u200b": false} {
		if entry, err := d.find(rangedServer{}, name, d.names, d.names); err != nil || (entry != nil) != found {
			t.Errorf("%+q: got %v, %v", name, entry, err)
		}
	}
}

func TestLDAPConfigReportsEveryMistake(t *testing.T) {
	err := LDAPConfig{
		URLs: []string{"ldap://ldap.north.example", "north.example"}, Plaintext: true,
		BindDN: "cn=ecl", Filter: "uid=*", LoginAttributes: []string{"mail)("},
	}.Validate()
	for _, want := range []string{"unencrypted", "not like ldaps://host", "base_dn", "bind_password_file", "filter", "mail)("} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v does not mention %q", err, want)
		}
	}
	must(t, LDAPConfig{URLs: []string{"ldap://127.0.0.1"}, Plaintext: true, BaseDN: "dc=example"}.Validate())
}

type countingDirectory struct {
	Directory
	asked int
}

func (d *countingDirectory) Authenticate(ctx context.Context, name, password string) (*User, error) {
	d.asked++
	return d.Directory.Authenticate(ctx, name, password)
}

func TestCacheKeepsOnlySuccessesAndBriefly(t *testing.T) {
	_, _, file := newFile(t)
	source, now := &countingDirectory{Directory: file}, time.Now()
	dir := Cached(source, func() time.Time { return now })
	for i, step := range []struct {
		wait     time.Duration
		password string
		asked    int
	}{{0, "correct horse", 1}, {cacheLife - 1, "correct horse", 1}, {0, "wrong", 2}, {0, "wrong", 3}, {1, "correct horse", 4}} {
		now = now.Add(step.wait)
		_, err := dir.Authenticate(t.Context(), "alice", step.password)
		if (err == nil) != (step.password != "wrong") || source.asked != step.asked {
			t.Errorf("step %d: error %v after %d checks, want %d", i, err, source.asked, step.asked)
		}
	}
}
