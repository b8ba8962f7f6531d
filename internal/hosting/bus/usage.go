package bus

import (
	"context"
	"time"
)

// usageInterval is how often an idle service asks for its quota.
const usageInterval = 30 * time.Second

// Usage is how much of its NATS account a service has filled.
type Usage struct{ Memory, Disk Space }

// Space is in bytes of one copy. The quota is zero if there is none, or NATS has not told.
type Space struct{ Used, Quota int64 }

// Usage returns what NATS last said.
func (b *Bus) Usage() Usage {
	if usage := b.usage.Load(); usage != nil {
		return *usage
	}
	return Usage{}
}

// RefusedWrites counts the writes for which there was no room.
func (b *Bus) RefusedWrites() uint64 { return b.refused.Load() }

func (b *Bus) followUsage(ctx context.Context) {
	for b.readUsage(ctx); sleep(ctx, usageInterval) == nil; {
		b.readUsage(ctx)
	}
}

func (b *Bus) readUsage(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	info, err := b.js.AccountInfo(ctx)
	if err != nil {
		return // NATS enforces the quota all the same
	}
	oneCopy := func(used uint64, quota int64) Space {
		return Space{int64(used) / int64(b.replicas), max(quota, 0) / int64(b.replicas)}
	}
	b.usage.Store(&Usage{oneCopy(info.Memory, info.Limits.MaxMemory), oneCopy(info.Store, info.Limits.MaxStore)})
}
