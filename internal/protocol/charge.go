package protocol

import (
	"reflect"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

const (
	// maxRequestValues bounds the text of a request, apart from its query and what is in base64.
	// It is folded, quoted and passed on, at several times its size.
	maxRequestValues = limits.MiB
	// keptBlock is how much is allocated at once for the short values of a reply.
	keptBlock = 4 << 10
	// knownSize is that of the names which a strict binder lists for each element.
	knownSize = 128
)

// charge adds to what is owed to the message's budget, and pays now and then.
func (b *binder) charge(n int) {
	if b.owed += n; b.owed > 16<<10 {
		b.fail(b.element.Budget().Hold(b.owed))
		b.owed = 0
	}
}

func allocate[T any](b *binder) *T {
	if b.charge(int(reflect.TypeFor[T]().Size())); b.strict {
		b.charge(knownSize)
	}
	return new(T)
}

// keep returns a value to put in the message. One from a reply is copied: results and descriptions
// are held for long, and each would otherwise hold the whole envelope, with whatever padding it has.
func (b *binder) keep(value string) string {
	if value == "" {
		return ""
	}
	if b.strict {
		if b.values += len(value); b.values > int(maxRequestValues) && b.err == nil {
			b.err = fault.Exceeded("envelope", "the values in the request come to more than %v; only a record or a package may be that large", maxRequestValues)
		}
		return value
	}
	if b.charge(len(value)); b.err != nil {
		return ""
	}
	if len(value) > keptBlock/8 {
		return strings.Clone(value)
	}
	if b.kept.Cap()-b.kept.Len() < len(value) {
		b.kept.Reset()
		b.kept.Grow(keptBlock)
	}
	b.kept.WriteString(value)
	return b.kept.String()[b.kept.Len()-len(value):]
}
