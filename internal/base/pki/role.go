// Package pki makes and reads the keys and certificates of a federation.
//
// An offline root signs one issuing CA for each member, and that CA signs the member's CNCs, LAACs
// and PNCs. The certificates that services show each other come from a separate CA in each
// deployment. This package says what a certificate claims; package trust says whether to believe it.
package pki

import (
	"crypto/x509"
	"strconv"
	"strings"
)

// Role is the one purpose for which a certificate is accepted. It is written as a certificate
// policy, whose last arc is the role's number.
type Role int

// The numbers appear in certificates, so they are a promise.
const (
	NoRole         Role = 0
	CNC            Role = 1 // a person's opaque network certificate
	LAAC           Role = 2 // signs assertions
	PNC            Role = 3 // signs a provider's replies and receives its requests
	Named          Role = 4 // names a person, as LionShare's sharing certificate did
	Internal       Role = 5 // one service of a deployment
	MemberCA       Role = 6
	Root           Role = 7
	InternalCA     Role = 8
	MetadataSigner Role = 9 // signs the federation's list of members
)

// roleArc is under 2.25, where a UUID needs no registration (ITU-T X.667).
const roleArc = "2.25.106827414321621917804882610451043731078.1."

var roleNames = [...]string{
	NoRole:         "certificate with no ECL role",
	CNC:            "CNC",
	LAAC:           "LAAC",
	PNC:            "PNC",
	Named:          "named certificate",
	Internal:       "internal certificate",
	MemberCA:       "member CA",
	Root:           "federation root",
	InternalCA:     "internal CA",
	MetadataSigner: "metadata signer",
}

func (r Role) String() string { return roleNames[r] }

// Policy returns the role's certificate policy in dotted form.
func (r Role) Policy() string { return roleArc + strconv.Itoa(int(r)) }

// RoleOf returns the role that a certificate claims. One that claims several has none.
func RoleOf(cert *x509.Certificate) Role {
	role := NoRole
	for _, policy := range cert.Policies {
		arc, ours := strings.CutPrefix(policy.String(), roleArc)
		if !ours {
			continue
		}
		n, err := strconv.Atoi(arc)
		if err != nil || n < 1 || n >= len(roleNames) || role != NoRole {
			return NoRole
		}
		role = Role(n)
	}
	return role
}
