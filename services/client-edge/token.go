package clientedge

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/bus"
)

// tokenPrefix carries the format's version, and lets secret scanners recognise a token.
const tokenPrefix = "ecl1_"

// credentialBytesPerUser has room for an assertion to each of 500 providers, renewed twice.
const credentialBytesPerUser = 16 << 20

func newToken() string { return tokenPrefix + rand.Text() + rand.Text() }

// locker is one login's place in the memory bucket that replicas share. Its names and its key all
// come from the token, which only the client keeps: NATS holds nothing that opens a login.
type locker struct {
	token  string
	key    *seal.Key
	user   string // once a session uses the locker
	logins *logins
}

func (l *logins) locker(token string) (*locker, error) {
	if !strings.HasPrefix(token, tokenPrefix) || len(token) > 128 {
		return nil, errNoLogin()
	}
	key, err := seal.NewKey([]byte(token), "login")
	if err != nil {
		return nil, errNoLogin()
	}
	return &locker{token: strings.Clone(token), key: key, logins: l}, nil
}

func errNoLogin() error {
	return fault.New(fault.NeedsCredentials, "the token is unknown or its login has ended; log in again")
}

func (l *locker) id() string { return l.key.ID() }

// open returns the exported session. Its presence is what keeps the login alive.
func (l *locker) open(ctx context.Context) ([]byte, error) {
	sealed, _, err := l.logins.bucket.Get(ctx, l.id())
	if errors.Is(err, bus.ErrNotFound) {
		return nil, errNoLogin()
	}
	if err != nil {
		return nil, err
	}
	return l.key.Open("", sealed)
}

func (l *locker) fill(ctx context.Context, exported []byte) error {
	_, err := l.logins.bucket.Put(ctx, l.id(), l.key.Seal("", exported))
	return err
}

// empty ends the login, and then clears away its credentials.
func (l *logins) empty(ctx context.Context, id string) error {
	if err := l.bucket.Delete(ctx, id); err != nil {
		return err
	}
	for entry, err := range l.bucket.All(ctx, id) {
		if err == nil {
			err = l.bucket.Delete(ctx, entry.Key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *locker) place(name string) string {
	mac := hmac.New(sha256.New, []byte(l.token))
	mac.Write([]byte(name))
	return l.id() + "/" + hex.EncodeToString(mac.Sum(nil)[:16])
}

// Load implements connectorcore.Shared.
func (l *locker) Load(ctx context.Context, name string) []byte {
	value, _, err := l.logins.bucket.Get(ctx, l.place(name))
	if err == nil {
		value, err = l.key.Open(name, value)
	}
	if err == nil {
		l.logins.open.weigh(l.id(), name, len(value))
	} else if !errors.Is(err, bus.ErrNotFound) {
		l.logins.log.WarnContext(ctx, "a shared credential cannot be read", "error", err)
	}
	return value
}

// Save implements connectorcore.Shared. Past the user's share a credential serves this replica alone.
func (l *locker) Save(ctx context.Context, name string, value []byte) {
	l.logins.open.weigh(l.id(), name, len(value))
	var err error
	if sealed := l.key.Seal(name, value); name == connectorcore.LoginCredential {
		_, err = l.logins.bucket.Put(ctx, l.place(name), sealed)
	} else {
		err = l.logins.credentials.PutFor(ctx, l.place(name), sealed, l.holders()...)
	}
	if err != nil {
		l.logins.log.WarnContext(ctx, "a credential cannot be shared", "error", err)
	}
}

// holders leave room for logins, which matter more than what hangs off them.
func (l *locker) holders() []share.Holder {
	holders := []share.Holder{share.Group("credentials")}
	if l.logins.perUser > 0 {
		holders = append(holders, share.Holder{Name: l.user, Part: 0.25, Most: credentialBytesPerUser})
	}
	return holders
}
