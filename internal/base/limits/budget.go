package limits

import "ecl.example/ecl/internal/base/fault"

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

	key, what                    string
	ceiling, input, held, worked int64
	err                          error
}

// NewBudget returns a budget that never passes ceiling. Its fault names the limit key, and calls the input what.
func NewBudget(key, what string, ceiling Bytes) *Budget {
	return &Budget{key: key, what: what, ceiling: int64(ceiling)}
}

// RequestBudget returns the budget of a request. It is less than a reply's, since the answer needs memory too.
func (l Limits) RequestBudget() *Budget {
	return NewBudget("envelope", "message", 4*max(l.Envelope, Default().Envelope))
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
func (b *Budget) Earn(n int) { b.input += int64(n) }

// Hold charges for n bytes of memory.
func (b *Budget) Hold(n int) error { return b.Regrow(0, n) }

// Regrow charges for a buffer that takes the place of a smaller one. Only the difference is reserved.
func (b *Budget) Regrow(from, to int) error {
	b.held += int64(to)
	if b.check(b.held) == nil && b.Reserve != nil && to > from {
		b.err = b.Reserve(to - from)
	}
	return b.err
}

// Work charges for n bytes that are gone through and not kept, such as those that go into a digest.
func (b *Budget) Work(n int) error {
	b.worked += int64(n)
	return b.check(b.worked)
}

// Ceiling returns the most that the budget can allow.
func (b *Budget) Ceiling() Bytes { return Bytes(b.ceiling) }

// Held returns the memory that has been charged.
func (b *Budget) Held() int { return int(b.held) }

// Err returns the error of the first charge that failed, or nil.
func (b *Budget) Err() error { return b.err }

func (b *Budget) check(spent int64) error {
	if allowed := min(baseBudget+budgetPerByte*b.input, b.ceiling); spent > allowed && b.err == nil {
		b.err = fault.Exceeded(b.key, "the %s swells to more than %v as it is read; it has too many elements or values, or repeats long names",
			b.what, Bytes(allowed)/KiB*KiB)
	}
	return b.err
}
