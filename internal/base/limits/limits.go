// Package limits holds the bounds on input that every listener and reader applies.
package limits

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Limits is the "limits" section of a configuration. A zero field takes its default.
type Limits struct {
	// Largest SOAP envelope, also after decompression. Default 8MiB.
	Envelope Bytes `yaml:"envelope,omitempty"`
	// Largest record. Default 2MiB.
	Record Bytes `yaml:"record,omitempty"`
	// Largest content package. Default 1GiB.
	Package Bytes `yaml:"package,omitempty"`
	// Largest content package once unpacked. Default 4GiB.
	PackageUnpacked Bytes `yaml:"package_unpacked,omitempty"`
	// Largest SAML metadata file. Default 256MiB.
	Metadata Bytes `yaml:"metadata,omitempty"`
	// Largest CRL. Default 16MiB.
	CRL Bytes `yaml:"crl,omitempty"`
	// Longest query. Default 4KiB.
	Query Bytes `yaml:"query,omitempty"`
	// Most clauses in a query. Default 64.
	QueryClauses int `yaml:"query_clauses,omitempty"`
	// Most results or records in one page. Default 200.
	PageSize int `yaml:"page_size,omitempty"`
	// Furthest result that paging reaches. Default 10000.
	PagingDepth int `yaml:"paging_depth,omitempty"`
	// Deepest nesting of XML elements. Default 100.
	XMLDepth int `yaml:"xml_depth,omitempty"`
	// Most references in one XML signature. Default 32.
	SignatureReferences int `yaml:"signature_references,omitempty"`
	// Most providers of one member, in the registry or known to a connector. Default 200.
	MemberProviders int `yaml:"member_providers,omitempty"`
	// Most that one user's selections, accounts and consents take in storage. Default 256KiB.
	Choices Bytes `yaml:"choices,omitempty"`
	// Most that one submitter may ever write to a provider's record log, counting every revision. Default 256MiB.
	SubmitterRecords Bytes `yaml:"submitter_records,omitempty"`
	// Most that one submitter's packages may take at a provider. Default 5GiB, or five times package if that is more.
	SubmitterPackages Bytes `yaml:"submitter_packages,omitempty"`
	// Most collections that one submitter may write to at a provider. Default 500.
	SubmitterCollections int `yaml:"submitter_collections,omitempty"`
	// How many submitters' shares one member's users, or a provider's accounts, may take together. Default 20.
	MemberShares int `yaml:"member_shares,omitempty"`
}

// Default returns the default limits.
func Default() Limits { return Limits{}.OrDefault() }

// OrDefault returns l with each zero field set to its default.
func (l Limits) OrDefault() Limits {
	return Limits{
		Envelope:            cmp.Or(l.Envelope, 8*MiB),
		Record:              cmp.Or(l.Record, 2*MiB),
		Package:             cmp.Or(l.Package, GiB),
		PackageUnpacked:     cmp.Or(l.PackageUnpacked, 4*GiB),
		Metadata:            cmp.Or(l.Metadata, 256*MiB),
		CRL:                 cmp.Or(l.CRL, 16*MiB),
		Query:               cmp.Or(l.Query, 4*KiB),
		QueryClauses:        cmp.Or(l.QueryClauses, 64),
		PageSize:            cmp.Or(l.PageSize, 200),
		PagingDepth:         cmp.Or(l.PagingDepth, 10_000),
		XMLDepth:            cmp.Or(l.XMLDepth, 100),
		SignatureReferences: cmp.Or(l.SignatureReferences, 32),
		MemberProviders:     cmp.Or(l.MemberProviders, 200),
		Choices:             cmp.Or(l.Choices, 256*KiB),

		SubmitterRecords:     cmp.Or(l.SubmitterRecords, 256*MiB),
		SubmitterPackages:    cmp.Or(l.SubmitterPackages, 5*max(l.Package, GiB)),
		SubmitterCollections: cmp.Or(l.SubmitterCollections, 500),
		MemberShares:         cmp.Or(l.MemberShares, 20),
	}
}

// MemberDescriptions is the most that the descriptions of one member's providers take together.
func (l Limits) MemberDescriptions() Bytes { return Bytes(l.MemberProviders) * 16 * KiB }

// Validate refuses negative counts; a negative size cannot be written.
func (l Limits) Validate() error {
	if min(l.QueryClauses, l.PageSize, l.PagingDepth, l.XMLDepth, l.SignatureReferences, l.MemberProviders, l.SubmitterCollections, l.MemberShares) < 0 {
		return errors.New("limits: a limit cannot be negative; leave it out to take the default")
	}
	return nil
}

// Bytes is a size, written like "8MiB".
type Bytes int64

// Units of size.
const (
	KiB Bytes = 1 << 10
	MiB Bytes = 1 << 20
	GiB Bytes = 1 << 30
)

var units = []struct {
	name string
	size Bytes
}{{"GiB", GiB}, {"MiB", MiB}, {"KiB", KiB}, {"B", 1}}

func (b Bytes) String() string {
	for _, unit := range units {
		if b != 0 && b%unit.size == 0 {
			return fmt.Sprintf("%d%s", b/unit.size, unit.name)
		}
	}
	return "0B"
}

// MarshalText implements [encoding.TextMarshaler].
func (b Bytes) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (b *Bytes) UnmarshalText(text []byte) error {
	number, size := strings.ToLower(string(text)), Bytes(1)
	for _, unit := range units {
		if rest, ok := strings.CutSuffix(number, strings.ToLower(unit.name)); ok {
			number, size = rest, unit.size
			break
		}
	}
	n, err := strconv.ParseInt(strings.TrimSpace(number), 10, 64)
	if err != nil || n < 0 || n > math.MaxInt64/int64(size) {
		return fmt.Errorf("%q is not a size; write a whole number with B, KiB, MiB or GiB, like 8MiB", text)
	}
	*b = Bytes(n) * size
	return nil
}
