package bus

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"
)

// signpost stands in the common account once the stores have left it, where the audit stream was.
// Every program of the first release looks there first. It finds a format that it does not know
// and says to upgrade, where it would otherwise start afresh or back up nothing.
func signpost(replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: "ecl_shared_audit", Subjects: []string{"ecl.signpost"}, Replicas: replicas,
		Metadata: map[string]string{formatKey: "2", storeKey: string(accountList), ownerKey: deployment},
	}
}

// pointsTheWay reports whether a stream is the signpost or the list of accounts, and so holds no store.
func pointsTheWay(cfg jetstream.StreamConfig) bool {
	return cfg.Metadata[storeKey] == string(accountList)
}

// belongsApart reports whether a stream holds a store that has no place in the common account.
func belongsApart(cfg jetstream.StreamConfig) bool {
	owner := ownerOfStream(cfg.Name)
	return (isService(owner) || owner == deployment) && !pointsTheWay(cfg)
}

// hasAccounts reports whether each service has its own account. On an existing NATS, or one of the
// first release, all share one.
func (b *Bus) hasAccounts(ctx context.Context) (bool, error) {
	stream, err := b.lookUp(ctx, signpost(1).Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return false, nil
	}
	return err == nil && pointsTheWay(stream.CachedInfo().Config), err
}
