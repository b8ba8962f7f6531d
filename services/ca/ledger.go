package ca

import (
	"context"
	"errors"
	"iter"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/trust"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The kinds of certificate.
const (
	kindCNC      = "cnc"
	kindNamed    = "named"
	kindLAAC     = "laac"
	kindPNC      = "pnc"
	kindInternal = "internal"
)

// record is what the ca keeps of one certificate.
type record struct {
	Serial      string    `json:"serial"`
	Kind        string    `json:"kind"`
	Subject     string    `json:"subject"`
	Login       string    `json:"login,omitempty"`
	Handle      string    `json:"handle,omitempty"`
	Role        string    `json:"role,omitempty"`
	Unlinkable  bool      `json:"unlinkable,omitempty"`
	Fingerprint string    `json:"fingerprint"`
	KeyID       []byte    `json:"key_id"`
	IssuerKeyID []byte    `json:"issuer_key_id"`
	Issued      time.Time `json:"issued"`
	Expires     time.Time `json:"expires"`
	Revoked     time.Time `json:"revoked,omitzero"`
}

// key groups certificates by subject and then by login, so that either's can be listed.
func (r *record) key() string {
	if r.Login == "" {
		return bus.Digest(r.Subject) + "/" + r.Serial
	}
	return loginPath(r.Subject, r.Login) + "/" + r.Serial
}

func (r *record) proto() *eclv1.IssuedCertificate {
	issued := &eclv1.IssuedCertificate{
		Serial: r.Serial, Kind: r.Kind, Subject: r.Subject, Handle: r.Handle, Role: r.Role, Unlinkable: r.Unlinkable,
		Issued: timestamppb.New(r.Issued), Expires: timestamppb.New(r.Expires),
	}
	if !r.Revoked.IsZero() {
		issued.Revoked = timestamppb.New(r.Revoked)
	}
	return issued
}

// login is one proof of who a user is, from which any number of certificates follow.
type login struct {
	ID    string    `json:"id"`
	User  string    `json:"user"`
	Ends  time.Time `json:"ends"`
	Ended bool      `json:"ended,omitempty"`
	// SignOn is the sealed attributes from an identity provider. It is empty for a directory's user.
	SignOn []byte `json:"sign_on,omitempty"`
	// Stamp stands for the password at the time. A sign-on without an entry in the directory has none,
	// and nor has a login that an earlier release recorded.
	Stamp []byte `json:"stamp,omitempty"`
}

func loginPath(user, id string) string { return bus.Digest(user) + "/" + id }

// Prefixes of the keys in the state bucket.
const (
	loginsPrefix      = "logins/"
	barredPrefix      = "barred/"       // users who were revoked
	revokedKeysPrefix = "revoked-keys/" // service keys that are never certified again
	enrolledPrefix    = "enrolled/"     // the current certificate for a service's key
	spentPrefix       = "spent/"        // sign-on assertions and Kerberos authenticators
	secretKey         = "secret"
)

// ledger is the ca's durable state. Entries expire by themselves once they are of no more use.
type ledger struct {
	records     *bus.Bucket[*record]
	handles     *bus.Bucket[string] // a handle's key in records
	revocations *bus.Bucket[*eclv1.Revocation]
	logins      *bus.Bucket[*login]
	state       *bus.Bucket[[]byte]
	retention   time.Duration
	now         func() time.Time
}

func openLedger(ctx context.Context, rt *daemon.Runtime, retention time.Duration) (*ledger, error) {
	l := &ledger{retention: retention, now: rt.Now}
	var errs [5]error
	l.records, errs[0] = bus.OpenBucket[*record](ctx, rt.Bus, bus.Certificates)
	l.handles, errs[1] = bus.OpenBucket[string](ctx, rt.Bus, bus.Handles)
	l.revocations, errs[2] = bus.OpenBucket[*eclv1.Revocation](ctx, rt.Bus, bus.Revocations)
	l.logins, errs[3] = bus.OpenBucket[*login](ctx, rt.Bus, bus.State)
	l.state, errs[4] = bus.OpenBucket[[]byte](ctx, rt.Bus, bus.State)
	return l, errors.Join(errs[:]...)
}

// until is how long to keep what matters up to a time, by the slowest clock that is tolerated.
func (l *ledger) until(end time.Time) time.Duration { return end.Sub(l.now()) + 2*trust.ClockSkew }

func (l *ledger) add(ctx context.Context, r *record) error {
	if err := l.save(ctx, r); err != nil || r.Handle == "" {
		return err
	}
	_, err := l.handles.Expiring(l.until(r.Expires)+l.retention).Put(ctx, r.Handle, r.key())
	return err
}

func (l *ledger) save(ctx context.Context, r *record) error {
	_, err := l.records.Expiring(l.until(r.Expires)+l.retention).Put(ctx, r.key(), r)
	return err
}

// maxHandle is the longest common name in a certificate (RFC 5280, appendix A.1).
const maxHandle = 64

func (l *ledger) byHandle(ctx context.Context, handle string) (*record, error) {
	var r *record
	key, err := "", bus.ErrNotFound
	if handle != "" && len(handle) <= maxHandle {
		key, _, err = l.handles.Get(ctx, handle)
	}
	if err == nil {
		r, _, err = l.records.Get(ctx, key)
	}
	if errors.Is(err, bus.ErrNotFound) {
		return nil, fault.New(fault.NotFound, "this ca did not issue the handle %.64q, or no longer has its record", handle)
	}
	return r, err
}

// under yields the records whose keys begin with the prefix, or all if it is empty.
func (l *ledger) under(ctx context.Context, prefix string) iter.Seq2[*record, error] {
	return func(yield func(*record, error) bool) {
		for entry, err := range l.records.All(ctx, prefix) {
			if !yield(entry.Value, err) {
				return
			}
		}
	}
}

func (l *ledger) saveLogin(ctx context.Context, in *login) error {
	_, err := l.logins.Expiring(l.until(in.Ends)).Put(ctx, loginsPrefix+loginPath(in.User, in.ID), in)
	return err
}

// activeLogin gives an InvalidToken fault for a login that has ended.
func (l *ledger) activeLogin(ctx context.Context, user, id string) (*login, error) {
	in, _, err := l.logins.Get(ctx, loginsPrefix+loginPath(user, id))
	if errors.Is(err, bus.ErrNotFound) || err == nil && (in.Ended || !l.now().Before(in.Ends)) {
		return nil, loginOver()
	}
	return in, err
}

// endLogin also drops the login's attributes, for which there is no more use.
func (l *ledger) endLogin(ctx context.Context, user, id string) error {
	return l.saveLogin(ctx, &login{ID: id, User: user, Ends: l.now(), Ended: true})
}

func (l *ledger) has(ctx context.Context, key string) (bool, error) {
	_, _, err := l.state.Get(ctx, key)
	if errors.Is(err, bus.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

func (l *ledger) mark(ctx context.Context, key string) error {
	_, err := l.state.Put(ctx, key, []byte("1"))
	return err
}

// spend succeeds once for a token, at any replica and over any restart.
func (l *ledger) spend(ctx context.Context, token string, expires time.Time) error {
	_, err := l.state.Expiring(l.until(expires)).Create(ctx, spentPrefix+bus.Digest(token), []byte("1"))
	if errors.Is(err, bus.ErrConflict) {
		return fault.New(fault.Replay, "this proof of who you are has been used already; log in again")
	}
	return err
}

// noteSecret reports whether the last replica to start had another secret.
func (l *ledger) noteSecret(ctx context.Context, id string) (changed bool, err error) {
	_, err = l.state.Modify(ctx, secretKey, func(old []byte, found bool) ([]byte, error) {
		changed = found && string(old) != id
		return []byte(id), nil
	})
	return changed, err
}

func loginOver() error {
	return fault.New(fault.InvalidToken, "the CNC has expired or been revoked, or its login has ended; log in again")
}
