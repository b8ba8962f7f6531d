package bus

import (
	"crypto/sha256"
	"errors"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"ecl.example/ecl/internal/hosting/mtls"
)

// commonAccount is the operator's and the servers' own. The first release kept every store in it.
const commonAccount = server.DEFAULT_GLOBAL_ACCOUNT

// accountOf names the NATS account of a store's owner. NATS resolves only names that look like
// public keys, but nothing is ever signed with this one.
func accountOf(owner string) string {
	if owner == "" || owner == mtls.Admin || owner == mtls.NATS {
		return commonAccount
	}
	sum := sha256.Sum256([]byte("ecl account " + owner))
	name, _ := nkeys.Encode(nkeys.PrefixByteAccount, sum[:]) // the prefix is sound
	return string(name)
}

// accounts describes an account whenever NATS meets its name. No server needs a list of the
// deployment's providers, so one can be added while all of them run.
type accounts struct {
	server.MemAccResolver
	signer nkeys.KeyPair // NATS wants descriptions signed, though they never leave the process
}

// newServer returns a server that knows the accounts. The common one may hold so much in memory.
func newServer(options *server.Options, memory int64) (*server.Server, error) {
	signer, err := nkeys.CreateOperator()
	if err != nil {
		return nil, err
	}
	trusted, err := signer.PublicKey()
	if err != nil {
		return nil, err
	}
	options.TrustedKeys, options.AccountResolver = []string{trusted}, &accounts{signer: signer}
	s, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	common := describeAccount(commonAccount)
	common.Limits.MemoryStorage = memory
	s.UpdateAccountClaims(s.GlobalAccount(), common)
	// It keeps its default name, by which the servers of the first release know it. Were it named
	// before NewServer, NATS would add a user who needs no authentication.
	system, err := s.RegisterAccount(server.DEFAULT_SYSTEM_ACCOUNT)
	if err != nil {
		return nil, err
	}
	system.Issuer, options.SystemAccount = trusted, system.Name
	return s, nil
}

// Fetch implements [server.AccountResolver].
func (a *accounts) Fetch(name string) (string, error) { return describeAccount(name).Encode(a.signer) }

// Store implements [server.AccountResolver].
func (*accounts) Store(string, string) error {
	return errors.New("accounts follow from the table of stores")
}

// IsReadOnly implements [server.AccountResolver].
func (*accounts) IsReadOnly() bool { return true }

// describeAccount shares the stores that the table lets all services read, and nothing else. An
// account's quota is set before anyone is let into it.
func describeAccount(name string) *jwt.AccountClaims {
	claims := jwt.NewAccountClaims(name)
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{MemoryStorage: jwt.NoLimit, DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}
	for _, d := range table() {
		if len(d.readers) == 0 {
			continue
		}
		p, from := place{definition: d, holder: d.owner}, accountOf(d.owner)
		changes := jwt.Subject(p.changes() + ".>")
		if name == from {
			claims.Exports.Add(&jwt.Export{Type: jwt.Stream, Subject: changes})
		} else if name != commonAccount {
			claims.Imports.Add(&jwt.Import{Type: jwt.Stream, Account: from, Subject: changes})
		}
		for _, call := range p.readCalls() {
			if name == from {
				claims.Exports.Add(&jwt.Export{Type: jwt.Service, Subject: jwt.Subject(call)})
			} else if name != commonAccount {
				// Under its own subject, the call would also be answered by this account's JetStream.
				claims.AddMapping(jwt.Subject(call), jwt.WeightedMapping{Subject: jwt.Subject(imported(call)), Weight: 100})
				claims.Imports.Add(&jwt.Import{Type: jwt.Service, Account: from, Subject: jwt.Subject(call), LocalSubject: jwt.RenamingSubject(imported(call))})
			}
		}
	}
	return claims
}

// imported is the subject on which a call to another account's store leaves this one.
func imported(call string) string { return "ecl.imported." + call[len(api):] }
