// Package soap carries messages as SOAP 1.1 and 1.2 over HTTP, with WS-Addressing and MTOM.
//
// [Server] and [Client] apply the limits on size, depth and speed, so what they hand on is a
// parsed [Envelope] of bounded size and at most one streamed attachment. They know nothing of
// message security or of any operation.
package soap

import (
	"bytes"
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Version is a version of SOAP. The zero value is 1.1.
type Version uint8

// The versions of SOAP.
const (
	V11 Version = iota
	V12
)

const (
	namespace11 = "http://schemas.xmlsoap.org/soap/envelope/"
	namespace12 = "http://www.w3.org/2003/05/soap-envelope"

	mediaType11 = "text/xml"
	mediaType12 = "application/soap+xml"
)

func (v Version) String() string { return v.pick("1.1", "1.2") }

// Namespace returns the envelope's namespace, with the prefix that this package writes.
func (v Version) Namespace() xmltree.Namespace {
	return xmltree.Namespace{Prefix: "soap", URI: v.pick(namespace11, namespace12)}
}

func (v Version) mediaType() string { return v.pick(mediaType11, mediaType12) }

func (v Version) pick(in11, in12 string) string {
	if v == V12 {
		return in12
	}
	return in11
}

// Envelope wraps header blocks, which may be empty, and a payload.
func (v Version) Envelope(header, payload []byte) []byte {
	out := make([]byte, 0, len(header)+len(payload)+160)
	out = append(out, `<soap:Envelope xmlns:soap="`...)
	out = append(out, v.Namespace().URI...)
	out = append(out, `">`...)
	if len(header) > 0 {
		out = append(out, "<soap:Header>"...)
		out = append(out, header...)
		out = append(out, "</soap:Header>"...)
	}
	out = append(out, "<soap:Body>"...)
	out = append(out, payload...)
	return append(out, "</soap:Body></soap:Envelope>"...)
}

// Envelope is a parsed message. Its elements carry the message's budget.
type Envelope struct {
	Version Version
	Root    *xmltree.Element
	Header  *xmltree.Element // nil if the message has none
	Body    *xmltree.Element
	// Limits are those under which it was read.
	Limits limits.Limits
}

// Parse reads an envelope that holds an optional Header, one Body and nothing else.
func Parse(data []byte, lim limits.Limits) (*Envelope, error) {
	lim = lim.OrDefault()
	if limits.Bytes(len(data)) > lim.Envelope {
		return nil, envelopeTooLarge(lim)
	}
	budget := lim.ReplyBudget()
	budget.Earn(len(data))
	return parse(bytes.Clone(data), lim, budget)
}

// parse takes data over.
func parse(data []byte, lim limits.Limits, budget *limits.Budget) (*Envelope, error) {
	root, err := xmltree.Read(data, lim.XMLDepth, budget)
	if err != nil {
		return nil, err
	}
	e := &Envelope{Root: root, Limits: lim}
	switch {
	case root.Is(namespace11, "Envelope"):
	case root.Is(namespace12, "Envelope"):
		e.Version = V12
	case root.Local == "Envelope":
		return nil, versionMismatch(root.Space)
	default:
		return nil, fault.New(fault.BadRequest, "the message is a %.60q element; wrap it in a SOAP Envelope and Body", root.Local)
	}
	parts := root.Elements()
	if len(parts) > 0 && parts[0].Is(root.Space, "Header") {
		e.Header, parts = parts[0], parts[1:]
	}
	if len(parts) != 1 || !parts[0].Is(root.Space, "Body") {
		return nil, fault.New(fault.BadRequest, "a SOAP Envelope must hold an optional Header, then one Body, and nothing else")
	}
	e.Body = parts[0]
	return e, nil
}

func envelopeTooLarge(lim limits.Limits) *fault.Error {
	return fault.Exceeded("envelope", "the SOAP envelope is larger than %s", lim.Envelope)
}

// Payload returns the first element in the Body, or nil if there is none.
func (e *Envelope) Payload() *xmltree.Element { return e.Body.First() }

// ForUs reports whether a header block is addressed to the message's final receiver.
func (e *Envelope) ForUs(block *xmltree.Element) bool {
	switch strings.TrimSpace(block.AttrNS(e.Root.Space, e.Version.pick("actor", "role"))) {
	case "", "http://schemas.xmlsoap.org/soap/actor/next", namespace12 + "/role/next", namespace12 + "/role/ultimateReceiver":
		return true
	}
	return false
}

// checkUnderstood refuses a mandatory header outside WS-Addressing and the given namespaces.
func (e *Envelope) checkUnderstood(namespaces []string) error {
	for _, block := range e.Header.Elements() {
		if block.Space == WSA.URI || slices.Contains(namespaces, block.Space) || !e.ForUs(block) {
			continue
		}
		switch strings.TrimSpace(block.AttrNS(e.Root.Space, "mustUnderstand")) {
		case "", "0", "false":
		default:
			return notUnderstood(block)
		}
	}
	return nil
}
