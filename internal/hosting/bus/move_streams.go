package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// copyAttempts for each stream keep one election from undoing all that has been copied.
	copyAttempts = 4
	// abandonedCopy is how long NATS may take to give up a copy that broke off. It then removes the
	// stream of that name, which may by then be a good one.
	abandonedCopy = 8 * time.Second
)

// copyApart copies each stream into its owner's account, and then declares that the copies count.
func (b *Bus) copyApart(ctx context.Context, originals []*jetstream.StreamInfo) error {
	listed, err := OpenBucket[string](ctx, b, accountList)
	if err != nil {
		return err
	}
	stage, revision, err := listed.Get(ctx, stageKey)
	if err != nil || stage == copied {
		return err
	}
	// Writing anew voids a "copied" that this server had sent just before a crash.
	if revision, err = listed.Update(ctx, stageKey, copying, revision); err != nil {
		return err
	}
	var brokeOff time.Time
	if stage == copying {
		brokeOff = time.Now()
	}
	err = b.inEachAccount(ctx, originals, func(account *Bus, original *jetstream.StreamInfo) error {
		name := original.Config.Name
		b.options.Log.Info("moving a NATS stream into its owner's account", "stream", name)
		for attempt := 1; ; attempt++ {
			err := copyStream(ctx, name, b, account)
			if err == nil || attempt == copyAttempts || sleep(ctx, time.Second) != nil {
				return err
			}
			b.options.Log.Warn("a NATS stream could not be copied; trying again", "stream", name, "cause", err)
			brokeOff = time.Now()
		}
	})
	if err != nil {
		return err
	}
	if err := sleep(ctx, abandonedCopy-min(time.Since(brokeOff), abandonedCopy)); err != nil {
		return err
	}
	err = b.inEachAccount(ctx, originals, func(account *Bus, original *jetstream.StreamInfo) error {
		if err := account.awaitReplicas(ctx, original); err != nil {
			return err
		}
		return b.adopt(ctx, listed, ownerOfStream(original.Config.Name))
	})
	if err == nil {
		_, err = listed.Update(ctx, stageKey, copied, revision)
	}
	return err
}

func (b *Bus) inEachAccount(ctx context.Context, originals []*jetstream.StreamInfo, do func(*Bus, *jetstream.StreamInfo) error) error {
	for _, original := range originals {
		account, err := b.within(ctx, ownerOfStream(original.Config.Name))
		if err == nil {
			err = do(account, original)
		}
		if err != nil {
			return fmt.Errorf("moving the NATS stream %s: %w", original.Config.Name, err)
		}
	}
	return nil
}

// adopt lists an owner whose stores were moved. A service may be running, and would not look again
// whether its audit stream exists, so that is made for it.
func (b *Bus) adopt(ctx context.Context, listed *Bucket[string], owner string) error {
	if _, _, err := listed.Get(ctx, ownersPrefix+owner); !errors.Is(err, ErrNotFound) {
		return err
	}
	if audit, err := locate(Audit, owner); err == nil {
		account, err := b.within(ctx, owner)
		if err != nil {
			return err
		}
		if err := insist(ctx, (&handle{bus: account, place: audit}).bind); err != nil {
			return err
		}
	}
	return listOwner(ctx, listed, owner)
}
