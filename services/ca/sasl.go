package ca

import (
	"context"
	"strings"

	"github.com/xdg-go/scram"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/protocol/issuance"
)

// exchange is the client's side of a SASL exchange (RFC 4422).
type exchange struct {
	mechanism, address, device string
	initial                    []byte
	// challenge sends the server's message and returns the client's next.
	challenge func([]byte) ([]byte, error)
}

func (x exchange) at(account string) throttle.Attempt {
	return throttle.Attempt{Account: account, Address: x.address, Device: x.device}
}

// bySASL also returns the data that goes with the report of success.
func (c *certifier) bySASL(ctx context.Context, x exchange) (who *person, final []byte, err error) {
	switch x.mechanism {
	case issuance.MechanismSCRAM:
		return c.bySCRAM(ctx, x)
	case issuance.MechanismPlain:
		parts := strings.SplitN(string(x.initial), "\x00", 3)
		if len(parts) != 3 || parts[0] != "" && parts[0] != parts[1] {
			return nil, nil, fault.New(fault.BadRequest, "a PLAIN message is a zero byte, the name, a zero byte and the password; nobody may act as another")
		}
		who, err = c.byPassword(ctx, x.at(parts[1]), parts[2])
	case issuance.MechanismKerberos:
		who, err = c.byKerberos(ctx, x.initial)
	case issuance.MechanismSAML:
		who, err = c.bySignOn(ctx, x.initial)
	default:
		err = fault.New(fault.Unsupported, "the SASL mechanism %.20q is unknown; use %s or %s", x.mechanism, issuance.MechanismSCRAM, issuance.MechanismPlain)
	}
	return who, nil, err
}

func (c *certifier) bySCRAM(ctx context.Context, x exchange) (who *person, final []byte, err error) {
	file, ok := c.directory.(*directory.File)
	if !ok {
		return nil, nil, fault.New(fault.Unsupported, "this ca has no SCRAM verifiers; use %s", issuance.MechanismPlain)
	}
	var v directory.Verifier
	var unreadable error
	server, err := scram.SHA256.NewServer(func(name string) (scram.StoredCredentials, error) {
		v, unreadable = file.Verifier(name, c.secret.derive("decoy"))
		factors := scram.KeyFactors{Salt: string(v.Salt), Iters: v.Iterations}
		return scram.StoredCredentials{KeyFactors: factors, StoredKey: v.StoredKey, ServerKey: v.ServerKey}, unreadable
	})
	if err != nil {
		return nil, nil, err
	}
	conversation := server.NewConversation()
	challenge, err := conversation.Step(string(x.initial))
	if unreadable != nil {
		return nil, nil, unreadable
	}
	name := conversation.Username()
	if as := conversation.AuthzID(); err != nil || as != "" && as != name {
		return nil, nil, fault.New(fault.BadRequest, "the first SCRAM message is malformed, or asks to act as another user")
	}
	who, err = c.throttled(ctx, x.at(name), func() (*directory.User, error) {
		proof, err := x.challenge([]byte(challenge))
		if err != nil {
			return nil, err
		}
		signature, err := conversation.Step(string(proof))
		if err != nil || !conversation.Valid() {
			return nil, directory.WrongPassword()
		}
		final = []byte(signature)
		user, err := file.Lookup(ctx, name)
		if fault.Is(err, fault.NotFound) || err == nil && user.Stamp != v.Stamp() {
			return nil, directory.WrongPassword() // it was right when the exchange began
		}
		return user, err
	})
	return who, final, err
}
