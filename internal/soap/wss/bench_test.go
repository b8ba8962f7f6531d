package wss

import (
	"strings"
	"testing"
)

// BenchmarkProvider is a provider's share of one exchange with a 12 KB reply, without HTTP or NATS.
func BenchmarkProvider(b *testing.B) {
	p := newParties(b)
	answer := []byte("<r>" + strings.Repeat("<title>Plate tectonics for beginners</title>", 275) + "</r>")
	withRSA, inContext := p.messages()["hidden"], p.messages()["derived and encrypted"]
	inContext.Username, inContext.Assertion, inContext.HideSignature = nil, nil, true
	for name, request := range map[string]Message{"RSA": withRSA, "context": inContext} {
		b.Run(name, func(b *testing.B) {
			xml, reply := p.secure(request), request
			reply.Body, reply.Username, reply.Assertion, reply.Addressing.To = answer, nil, nil, ""
			b.ReportAllocs()
			for b.Loop() {
				if _, err := p.open(xml); err != nil {
					b.Fatal(err)
				}
				if _, err := reply.Secure(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
