package bus

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// doorPatience is how long a client waits at a closed door. It is less than the client's own timeout.
const doorPatience = 4 * time.Second

// door says who may come in, and to which account.
type door int

const (
	closed   door = iota
	together      // all share the common account, while a cluster has a server of the first release
	apart         // each service has its own
)

// doorkeeper makes each client the user that its certificate names, in that user's account, and
// puts out one whose certificate is revoked.
type doorkeeper struct {
	nats *server.Server
	log  *slog.Logger
	// enrol returns once an owner's account is listed and has its quota.
	enrol func(ctx context.Context, owner string) error

	mu      sync.Mutex
	door    door
	revoked map[certificateID]time.Time // until it expires
	inside  map[uint64]certificateID    // by client
}

type certificateID struct{ issuerKeyID, serial string }

func newDoorkeeper(o Options) *doorkeeper {
	return &doorkeeper{log: o.Log, revoked: map[certificateID]time.Time{}, inside: map[uint64]certificateID{}}
}

// visitor is a client that asks to come in.
type visitor struct {
	identity    string
	certificate certificateID
	expires     time.Time
	owner       string // whose account it wants
	inProcess   bool
}

func visitorOf(client server.ClientAuthentication) (v visitor) {
	if address := client.RemoteAddress(); address != nil && address.Network() == "pipe" {
		v.identity, v.inProcess = client.GetOpts().Name, true
	} else if state := client.GetTLSConnectionState(); mtls.Peer(state) != "" {
		cert := state.PeerCertificates[0]
		v.identity, v.certificate, v.expires = mtls.Peer(state), idOf(cert), cert.NotAfter
	}
	if v.owner = client.GetOpts().Username; isService(v.identity) {
		v.owner = v.identity
	}
	return v
}

func idOf(cert *x509.Certificate) certificateID {
	return certificateID{string(cert.AuthorityKeyId), string(cert.SerialNumber.Bytes())}
}

// Check implements [server.Authentication].
func (d *doorkeeper) Check(client server.ClientAuthentication) bool {
	v := visitorOf(client)
	user, err := d.admit(client.GetID(), v)
	if err != nil {
		if !errors.Is(err, errNotOpen) { // which the warden reports, with its cause
			d.log.Warn("NATS refused a client", "identity", v.identity, "cause", err)
		}
		return false
	}
	client.RegisterUser(user)
	return true
}

func (d *doorkeeper) admit(client uint64, v visitor) (user *server.User, err error) {
	// The ca does not revoke an expired certificate, so a connection must not outlast its own.
	user = &server.User{Username: v.identity, ConnectionDeadline: v.expires}
	switch {
	case v.inProcess && v.identity == mtls.NATS: // the warden, who opens the door
		user.Account, err = d.nats.LookupAccount(accountOf(v.owner))
		return user, err
	case !isService(v.identity) && v.identity != mtls.Admin:
		return nil, errors.New("only services and admin have business with NATS")
	case v.owner != "" && v.owner != deployment && !isService(v.owner):
		return nil, fmt.Errorf("%.80q has no account; name a service as the user, or nobody", v.owner)
	}
	ctx, cancel := context.WithTimeout(context.Background(), doorPatience)
	defer cancel()
	door, err := d.enter(ctx, client, v)
	if err != nil {
		return nil, err
	}
	if door == together {
		v.owner = ""
	} else if v.owner != "" {
		if err := d.enrol(ctx, v.owner); err != nil {
			return nil, err
		}
	}
	allowed := servicePermissions(v.identity)
	if v.identity == mtls.Admin {
		allowed = adminPermissions(door == apart && v.owner == "")
	}
	user.Permissions = allowed.forNATS()
	user.Account, err = d.nats.LookupAccount(accountOf(v.owner))
	return user, err
}

// enter waits for the door to open, and notes the client so that it can be put out again.
func (d *doorkeeper) enter(ctx context.Context, client uint64, v visitor) (door, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for d.door == closed {
		d.mu.Unlock()
		err := sleep(ctx, 10*time.Millisecond)
		d.mu.Lock()
		if err != nil {
			return closed, errNotOpen
		}
	}
	if _, revoked := d.revoked[v.certificate]; revoked && !v.inProcess {
		return closed, fmt.Errorf("its internal certificate has been revoked; replace it with `ecl rollover internal %s`", v.identity)
	}
	maps.DeleteFunc(d.inside, func(id uint64, _ certificateID) bool { return d.nats.GetClient(id) == nil })
	d.inside[client] = v.certificate
	return d.door, nil
}

var errNotOpen = errors.New("the server is waiting for its cluster, or moving the stores into their accounts")

// set changes the door. Those who came in by another are put out, and connect again by themselves.
func (d *doorkeeper) set(to door) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.door != to {
		d.door = to
		d.putOut(func(certificateID) bool { return true })
	}
}

func (d *doorkeeper) state() door {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.door
}

// revoke takes in the ca's revocations. One is never taken back, so a deletion means nothing.
func (d *doorkeeper) revoke(update Update[[]byte]) {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now() // as in TLS, which takes over at the expiry
	maps.DeleteFunc(d.revoked, func(_ certificateID, expires time.Time) bool { return now.After(expires) })
	for _, entry := range update.Entries {
		r := new(eclv1.Revocation)
		if err := proto.Unmarshal(entry.Value, r); err != nil { // to stop here would hide all later ones
			d.log.Error("NATS cannot read a revocation; repeat it", "serial", entry.Key, "cause", err)
		} else if !entry.Deleted && len(r.GetSerial()) > 0 {
			d.revoked[certificateID{string(r.GetIssuerKeyId()), string(r.GetSerial())}] = r.GetExpires().AsTime()
		}
	}
	d.putOut(func(id certificateID) bool { _, revoked := d.revoked[id]; return revoked })
}

func (d *doorkeeper) putOut(chosen func(certificateID) bool) {
	for client, certificate := range d.inside {
		if chosen(certificate) {
			_ = d.nats.DisconnectClientByID(client) // it fails only for a client that has left
			delete(d.inside, client)
		}
	}
}
