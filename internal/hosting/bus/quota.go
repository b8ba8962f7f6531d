package bus

import (
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"ecl.example/ecl/internal/hosting/mtls"
)

// quotaInterval is how often the quotas are worked out anew.
const quotaInterval = 2 * time.Second

// guaranteed returns the percentage of NATS's memory, and of its disk, that is kept for all owners
// of a kind together. That makes half. The rest is for whoever needs it.
func guaranteed(kind string) int64 {
	return map[string]int64{mtls.Provider: 20, mtls.ClientEdge: 12, mtls.CA: 12, mtls.LAA: 4, mtls.Registry: 2}[kind]
}

// quotas limits each account to what leaves every other its guarantee. A fixed quota would be too
// small for a deployment with one large provider, or too large for one with twenty.
type quotas struct {
	nats     *server.Server
	storeDir string
	memory   int64
	copies   int64 // of each stream, which NATS counts against an account

	mu       sync.Mutex
	accounts map[string]*server.Account // by owner
}

func (q *quotas) has(owner string) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.accounts[owner] != nil
}

// add takes in any new owners, and sets the quotas of all.
func (q *quotas) add(owners ...string) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	free, err := freeSpace(q.storeDir)
	if err != nil {
		return fmt.Errorf("measuring the disk: %w", err)
	}
	for _, owner := range owners {
		account, err := q.nats.LookupAccount(accountOf(owner))
		if err != nil {
			return fmt.Errorf("the NATS account of %s: %w", owner, err)
		}
		q.accounts[owner] = account
	}
	inMemory, onDisk, disk := map[string]int64{}, map[string]int64{}, q.copies*free
	for owner, account := range q.accounts {
		usage := account.JetStreamUsage()
		inMemory[owner], onDisk[owner] = int64(usage.Memory), int64(usage.Store)
		disk += onDisk[owner]
	}
	// A quarter of the disk is left for NATS's own files, and for whatever shares it.
	inMemory, onDisk = divide(q.copies*q.memory, inMemory), divide(disk/4*3, onDisk)
	for owner, account := range q.accounts {
		limits := server.JetStreamAccountLimits{MaxMemory: inMemory[owner], MaxStore: onDisk[owner], MaxStreams: -1, MaxConsumers: -1, MaxAckPending: -1}
		if err := account.UpdateJetStreamLimits(map[string]server.JetStreamAccountLimits{"": limits}); err != nil {
			return fmt.Errorf("setting the NATS quota of %s: %w", owner, err)
		}
	}
	return nil
}

// divide gives each owner its guarantee, or what it uses if that is more, and half of what nobody
// has claimed. So two that grow at once, before the next division, still fit.
func divide(total int64, used map[string]int64) (quota map[string]int64) {
	ofKind := map[string]int64{}
	for owner := range used {
		ofKind[mtls.Kind(owner)]++
	}
	quota, unclaimed := map[string]int64{}, total
	for owner, bytes := range used {
		kind := mtls.Kind(owner)
		quota[owner] = max(bytes, total/100*guaranteed(kind)/ofKind[kind], 1)
		unclaimed -= quota[owner]
	}
	// The last hundredth is the ca's, or a provider that took all the rest could not be revoked.
	if _, ok := quota[mtls.CA]; ok {
		last := min(max(unclaimed, 0), total/100)
		quota[mtls.CA], unclaimed = quota[mtls.CA]+last, unclaimed-last
	}
	for owner := range quota {
		quota[owner] += max(unclaimed, 0) / 2
	}
	return quota
}
