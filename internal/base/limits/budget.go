package limits

import (
	"context"

	"ecl.example/ecl/internal/base/fault"
)

// Until it reaches its ceiling, a budget is baseBudget and budgetPerByte for each byte of input.
// That is enough to parse the densest XML.
const (
	baseBudget    = 256 << 10
	budgetPerByte = 64
)

// Budget bounds all that one input becomes as it is read: unpacked, parsed, decrypted, canonicalised
// and decoded. Whatever makes one thing of another charges it first. It allows a number of bytes of
// memory, and as many of work, and nothing is ever given back.
//
// Once a charge has failed, so does every later one. A Budget is not safe for concurrent use.
type Budget struct {
	// Reserve, if set, is asked for all the memory that is charged, and may refuse it.
	Reserve func(int) error

	outer                        *Budget // or nil
	key, what                    string
	ceiling, input, held, worked int64
	forNodes                     int64 // what is left for a tree's nodes
	err                          error
}

// NewBudget returns a budget that never passes ceiling. Its fault names the limit key, and calls the input what.
func NewBudget(key, what string, ceiling Bytes) *Budget {
	return &Budget{key: key, what: what, ceiling: int64(ceiling), forNodes: int64(ceiling)}
}

// Within has outer, unless it is nil, charged for all that b is. It returns b.
func (b *Budget) Within(outer *Budget) *Budget {
	b.outer = outer
	return b
}

type budgetKey struct{}

// WithBudget returns a context that carries a request's budget to whoever reads the record or package in it.
func WithBudget(ctx context.Context, b *Budget) context.Context {
	return context.WithValue(ctx, budgetKey{}, b)
}

// BudgetOf returns the context's budget, or nil.
func BudgetOf(ctx context.Context) *Budget {
	b, _ := ctx.Value(budgetKey{}).(*Budget)
	return b
}

// RequestBudget returns the budget of a request. It is less than a reply's, and its tree may be only a
// quarter of it, since that is held while the answer is made.
func (l Limits) RequestBudget() *Budget {
	b := NewBudget("envelope", "message", max(4*max(l.Envelope, Default().Envelope), 16*l.Record))
	b.forNodes /= 4
	return b
}

// ReplyBudget returns the budget of a reply.
func (l Limits) ReplyBudget() *Budget {
	return NewBudget("envelope", "message", 5*max(l.Envelope, Default().Envelope))
}

// CallBudget returns the budget for decoding a gRPC message, which may itself be twice an envelope.
func (l Limits) CallBudget() *Budget {
	return NewBudget("envelope", "message", 3*max(l.Envelope, Default().Envelope))
}

// Earn notes n more bytes of input.
func (b *Budget) Earn(n int) {
	for ; b != nil; b = b.outer {
		b.input += int64(n)
	}
}

// Hold charges for n bytes of memory.
func (b *Budget) Hold(n int) error { return b.Regrow(0, n) }

// HoldNodes is [Budget.Hold] for the elements and attributes of a tree.
func (b *Budget) HoldNodes(n int) error {
	if b.forNodes -= int64(n); b.Hold(n) == nil && b.forNodes < 0 {
		b.err = fault.Exceeded(b.key, "the %s has too many elements and attributes", b.what)
	}
	return b.err
}

// Regrow charges for a buffer that takes the place of a smaller one. Only the difference is reserved.
func (b *Budget) Regrow(from, to int) error {
	b.held += int64(to)
	if b.check(b.held) == nil && b.Reserve != nil && to > from {
		b.err = b.Reserve(to - from)
	}
	if b.err == nil && b.outer != nil {
		b.err = b.outer.Regrow(from, to)
	}
	return b.err
}

// Work charges for n bytes that are gone through and not kept, such as those that go into a digest.
func (b *Budget) Work(n int) error {
	b.worked += int64(n)
	if b.check(b.worked) == nil && b.outer != nil {
		b.err = b.outer.Work(n)
	}
	return b.err
}

// Ceiling returns the most that the budget can allow.
func (b *Budget) Ceiling() Bytes { return Bytes(b.ceiling) }

// Held returns the memory that has been charged.
func (b *Budget) Held() int { return int(b.held) }

// Err returns the error of the first charge that failed, or nil.
func (b *Budget) Err() error { return b.err }

func (b *Budget) check(spent int64) error {
	if allowed := min(baseBudget+budgetPerByte*b.input, b.ceiling); spent > allowed && b.err == nil {
		f := fault.Exceeded(b.key, "the %s swells to more than %v as it is read; it has too many elements or values, or repeats long names",
			b.what, Bytes(allowed)/KiB*KiB)
		f.Swelled, b.err = true, f
	}
	return b.err
}
