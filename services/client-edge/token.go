package clientedge

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"log/slog"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/hosting/bus"
)

// tokenPrefix carries the format's version, and lets secret scanners recognise a token.
const tokenPrefix = "ecl1_"

func newToken() string { return tokenPrefix + rand.Text() + rand.Text() }

// locker is one login's place in the memory bucket that replicas share. Its names and its key all
// come from the token, which only the client keeps: NATS holds nothing that opens a login.
type locker struct {
	token  string
	key    *seal.Key
	bucket *bus.Bucket[[]byte]
	log    *slog.Logger
}

func (l *logins) locker(token string) (*locker, error) {
	if !strings.HasPrefix(token, tokenPrefix) || len(token) > 128 {
		return nil, errNoLogin()
	}
	key, err := seal.NewKey([]byte(token), "login")
	if err != nil {
		return nil, errNoLogin()
	}
	return &locker{token: strings.Clone(token), key: key, bucket: l.bucket, log: l.log}, nil
}

func errNoLogin() error {
	return fault.New(fault.NeedsCredentials, "the token is unknown or its login has ended; log in again")
}

func (l *locker) id() string { return l.key.ID() }

// open returns the exported session. Its presence is what keeps the login alive.
func (l *locker) open(ctx context.Context) ([]byte, error) {
	sealed, _, err := l.bucket.Get(ctx, l.id())
	if errors.Is(err, bus.ErrNotFound) {
		return nil, errNoLogin()
	}
	if err != nil {
		return nil, err
	}
	return l.key.Open("", sealed)
}

func (l *locker) fill(ctx context.Context, exported []byte) error {
	_, err := l.bucket.Put(ctx, l.id(), l.key.Seal("", exported))
	return err
}

// empty ends the login, and then clears away its credentials.
func (l *locker) empty(ctx context.Context) error {
	if err := l.bucket.Delete(ctx, l.id()); err != nil {
		return err
	}
	for entry, err := range l.bucket.All(ctx, l.id()) {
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
	value, _, err := l.bucket.Get(ctx, l.place(name))
	if err == nil {
		value, err = l.key.Open(name, value)
	}
	if err != nil && !errors.Is(err, bus.ErrNotFound) {
		l.log.WarnContext(ctx, "a shared credential cannot be read", "error", err)
	}
	return value
}

// Save implements connectorcore.Shared.
func (l *locker) Save(ctx context.Context, name string, value []byte) {
	if _, err := l.bucket.Put(ctx, l.place(name), l.key.Seal(name, value)); err != nil {
		l.log.WarnContext(ctx, "a credential cannot be shared", "error", err)
	}
}
