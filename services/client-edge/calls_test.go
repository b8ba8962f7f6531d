package clientedge

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/throttle"
)

func TestAClassSearchesManyProvidersAndKeepsNobodyWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const learners, providers = 200, 50
		c := newCalls(&daemon.Runtime{Now: time.Now}, throttle.Config{})
		var searches sync.WaitGroup
		var made atomic.Int64
		search := func(address string) {
			ctx, _ := fair.Arrive(t.Context(), address)
			for provider := range providers {
				searches.Go(func() {
					if end, err := c.begin(ctx, "", fmt.Sprint(provider), 0); err == nil {
						made.Add(1)
						time.Sleep(500 * time.Millisecond)
						end()
					}
				})
			}
		}
		for range learners {
			search("192.0.2.1:1")
		}
		synctest.Wait()
		atOnce := made.Load()
		search("192.0.2.2:1")
		if synctest.Wait(); atOnce != 2048 || made.Load() != atOnce+providers {
			t.Errorf("the class had %d calls open, and another address then %d", atOnce, made.Load()-atOnce)
		}
		if searches.Wait(); made.Load() != (learners+1)*providers {
			t.Errorf("%d calls were made", made.Load())
		}
	})
}
