package limits

import (
	"errors"
	"testing"

	"ecl.example/ecl/internal/base/fault"
)

func TestABudgetFollowsItsInputUpToItsCeiling(t *testing.T) {
	for input, allowed := range map[int]int{0: 256 << 10, 1 << 10: 320 << 10, 8 << 20: 32 << 20} {
		for name, charge := range map[string]func(*Budget, int) error{"memory": (*Budget).Hold, "work": (*Budget).Work} {
			b := Limits{}.RequestBudget()
			b.Earn(input)
			if err := charge(b, allowed); err != nil {
				t.Errorf("%s for %d bytes: %v", name, input, err)
			}
			if err := charge(b, 1); !fault.Is(err, fault.LimitExceeded) || fault.From(err).Limit != "envelope" {
				t.Errorf("more %s for %d bytes: got %v, want a fault that names the limit", name, input, err)
			}
			if b.Earn(1 << 20); b.Hold(0) == nil || b.Work(0) == nil {
				t.Errorf("%s for %d bytes: a budget that was spent can be used again", name, input)
			}
		}
	}
}

func TestOnlyMemoryIsReserved(t *testing.T) {
	b, reserved, full := Limits{}.RequestBudget(), 0, errors.New("full")
	b.Reserve = func(n int) error {
		if reserved += n; reserved > 100 {
			return full
		}
		return nil
	}
	if err := errors.Join(b.Hold(100), b.Work(1000)); err != nil {
		t.Error(err)
	}
	if err := b.Hold(1); !errors.Is(err, full) || !errors.Is(b.Err(), full) {
		t.Errorf("got %v, want the pool's refusal", err)
	}
}

func TestABudgetWithinAnotherHasOnlyWhatThatLeaves(t *testing.T) {
	request := Limits{}.RequestBudget()
	record := NewBudget("record", "record", 24*MiB).Within(request)
	record.Earn(1 << 20)
	if err := errors.Join(request.Hold(20<<20), record.Hold(12<<20)); err != nil {
		t.Error(err)
	}
	if err := record.Hold(1); err == nil || fault.From(err).Limit != "envelope" {
		t.Errorf("got %v, want the request's fault", err)
	}
}

func TestARequestsTreeHasAQuarterOfItsBudget(t *testing.T) {
	b := Limits{}.RequestBudget()
	b.Earn(1 << 20)
	if err := errors.Join(b.HoldNodes(8<<20), b.Hold(8<<20)); err != nil {
		t.Error(err)
	}
	if err := b.HoldNodes(1); !fault.Is(err, fault.LimitExceeded) {
		t.Errorf("got %v, want a refusal", err)
	}
}
