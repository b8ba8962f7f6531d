package bus

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/hosting/mtls"
)

// Store names a bucket or a log. Its owner's name completes it in NATS.
type Store string

// The stores. The table in this file says whose each is.
const (
	Certificates Store = "certificates"
	Handles      Store = "handles"
	Revocations  Store = "revocations"
	Providers    Store = "providers"
	Records      Store = "records"
	Packages     Store = "packages"
	Contexts     Store = "contexts"
	Leases       Store = "leases"
	Profiles     Store = "profiles"
	Descriptions Store = "descriptions"
	Logins       Store = "logins"
	State        Store = "state"
	Throttle     Store = "throttle"
	Scratch      Store = "scratch"
	Audit        Store = "audit"
	Federation   Store = "federation"

	seenMessages  Store = "replay"
	replayHorizon Store = "horizon"
	accountList   Store = "accounts"
)

type shape int

const (
	bucket shape = iota
	stream
)

// Owners beside the kinds of identity.
const (
	eachService = "each"   // every service has one of its own
	deployment  = "shared" // each account has one, to which every service in it may add
)

// definition is a row of the table.
type definition struct {
	store   Store
	owner   string
	shape   shape
	format  int           // raised when older programs must not touch the contents
	memory  bool          // the store is lost when all of NATS stops
	maxAge  time.Duration // how long an entry lasts at most
	watched bool          // each change is announced
	readers []string      // kinds of identity that may read it, beside its owner and admin

	part      int64 // the percentage of its owner's quota that it may take, so that it cannot starve the others
	forgetful bool  // when it is full it drops its oldest entries, where others refuse new ones
}

// table is the source of every stream's settings, every NATS user's permissions, and what accounts
// share. A store with no part may take all of the quota: a revocation or a deletion must find room.
func table() []definition {
	const day = 24 * time.Hour
	return []definition{
		{store: Certificates, owner: mtls.CA, format: 1, part: 60},
		{store: Handles, owner: mtls.CA, format: 1, part: 40},
		{store: Revocations, owner: mtls.CA, format: 1, watched: true, readers: mtls.Services()},

		{store: Providers, owner: mtls.Registry, format: 1, watched: true, part: 60},

		{store: Records, owner: mtls.Provider, format: 1, shape: stream, watched: true},
		{store: Packages, owner: mtls.Provider, format: 1, shape: stream, part: 90},
		{store: Contexts, owner: mtls.Provider, format: 1, memory: true, maxAge: day, watched: true, part: 30},
		{store: Leases, owner: mtls.Provider, format: 1, memory: true, maxAge: 15 * time.Second, part: 5},

		{store: Profiles, owner: mtls.ClientEdge, format: 1, watched: true, part: 60},
		{store: Descriptions, owner: mtls.ClientEdge, format: 1, watched: true, part: 20},
		{store: Logins, owner: mtls.ClientEdge, format: 1, memory: true, maxAge: day, watched: true, part: 85},

		{store: State, owner: eachService, format: 1, watched: true, part: 30},
		{store: Throttle, owner: eachService, format: 1, memory: true, maxAge: day, part: 10, forgetful: true},
		{store: Scratch, owner: eachService, format: 1, memory: true, maxAge: time.Hour, part: 10},
		{store: seenMessages, owner: eachService, format: 1, memory: true, maxAge: replayMemory, part: 50},
		{store: replayHorizon, owner: eachService, format: 1},

		{store: Federation, owner: mtls.Admin, format: 1, watched: true, readers: mtls.Services()},
		{store: Audit, owner: deployment, format: 1, shape: stream, maxAge: 400 * day, part: 50},
		{store: accountList, owner: mtls.NATS, format: 1, watched: true},
	}
}

// Keys of a stream's metadata.
const (
	formatKey = "ecl.format"
	storeKey  = "ecl.store"
	ownerKey  = "ecl.owner"
)

// place is a store as one identity sees it.
type place struct {
	definition
	holder string // the owner's identity, or deployment
	user   string
}

// locate finds the store that an identity means by a name.
func locate(store Store, identity string) (place, error) {
	kind, service := mtls.Kind(identity), isService(identity)
	for _, d := range table() {
		switch {
		case d.store != store:
		case d.owner == kind, d.owner == eachService && service:
			return place{d, identity, identity}, nil
		case d.owner == deployment && service, slices.Contains(d.readers, kind),
			(kind == mtls.Admin || kind == mtls.NATS) && d.owner != eachService && d.owner != mtls.Provider:
			return place{d, d.owner, identity}, nil
		}
	}
	return place{}, fmt.Errorf("%s has no store named %q", identity, store)
}

func (p place) owned() bool { return p.holder == p.user }

// token is an identity as part of a name. No identity holds an underscore, so tokens are distinct.
func token(identity string) string { return strings.ReplaceAll(identity, "/", "_") }

func (p place) name() string { return "ecl_" + token(p.holder) + "_" + string(p.store) }

// ownerOfStream goes by a stream's name, the one setting that its owner was not free to choose.
func ownerOfStream(name string) string {
	rest, ours := strings.CutPrefix(strings.TrimPrefix(name, "KV_"), "ecl_")
	if end := strings.LastIndex(rest, "_"); ours && end >= 0 {
		return strings.Replace(rest[:end], "_", "/", 1)
	}
	return ""
}

// streamName and subjects follow the conventions by which NATS tools know buckets.
func (p place) streamName() string {
	return [...]string{bucket: "KV_", stream: ""}[p.shape] + p.name()
}

// subject is the start of all the store's subjects.
func (p place) subject() string {
	return [...]string{bucket: "$KV.", stream: "ecl.log."}[p.shape] + p.name()
}

func (p place) changes() string { return "ecl.changes." + p.name() }

func (p place) config(replicas int) jetstream.StreamConfig {
	cfg := jetstream.StreamConfig{
		Name:     p.streamName(),
		Subjects: []string{p.subject() + ".>"},
		Replicas: replicas,
		MaxAge:   p.maxAge,
		Discard:  jetstream.DiscardNew,
		Metadata: map[string]string{formatKey: strconv.Itoa(p.format), storeKey: string(p.store), ownerKey: p.holder},
	}
	switch {
	case p.shape == bucket: // with no direct reads, which a follower might answer from the past
		cfg.MaxMsgsPerSubject, cfg.AllowMsgTTL, cfg.AllowRollup, cfg.DenyDelete = 1, true, true, true
	case p.owner == deployment:
		cfg.DenyDelete, cfg.DenyPurge = true, true
	default:
		cfg.AllowDirect = true
	}
	if p.memory {
		cfg.Storage = jetstream.MemoryStorage
	}
	if p.watched {
		cfg.RePublish = &jetstream.RePublish{Source: p.subject() + ".>", Destination: p.changes() + ".>", HeadersOnly: true}
	}
	return cfg
}
