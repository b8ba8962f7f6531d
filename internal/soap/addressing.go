package soap

import (
	"crypto/rand"
	"encoding/hex"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

// WSA is the namespace of WS-Addressing 1.0.
var WSA = xmltree.Namespace{Prefix: "wsa", URI: "http://www.w3.org/2005/08/addressing"}

const maxAddressingValue = 2048

// Addressing holds the WS-Addressing headers of a message. An absent one is empty.
type Addressing struct {
	To, Action, MessageID, RelatesTo string
}

// NewMessageID returns a random identifier, which says nothing of its sender or of the time.
func NewMessageID() string {
	var id [16]byte
	_, _ = rand.Read(id[:]) // never fails
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	s := hex.EncodeToString(id[:])
	return "urn:uuid:" + s[:8] + "-" + s[8:12] + "-" + s[12:16] + "-" + s[16:20] + "-" + s[20:]
}

// Bytes returns the header blocks.
func (a Addressing) Bytes() []byte {
	var w xmltree.Writer
	for _, header := range [...]struct{ name, value string }{
		{"To", a.To}, {"Action", a.Action}, {"MessageID", a.MessageID}, {"RelatesTo", a.RelatesTo},
	} {
		if header.value != "" {
			w.Leaf(WSA, header.name, header.value)
		}
	}
	return w.Bytes()
}

// Addressing returns the message's addressing headers, which nothing has verified. It refuses a
// repeated header, and a reply address other than the connection that the message came on.
func (e *Envelope) Addressing() (Addressing, error) {
	var a Addressing
	for _, block := range e.Header.Elements() {
		if block.Space != WSA.URI {
			continue
		}
		var field *string
		switch block.Local {
		case "To":
			field = &a.To
		case "Action":
			field = &a.Action
		case "MessageID":
			field = &a.MessageID
		case "RelatesTo":
			field = &a.RelatesTo
		case "ReplyTo", "FaultTo":
			if block.Child(WSA.URI, "Address").Trimmed() != WSA.URI+"/anonymous" {
				return Addressing{}, fault.New(fault.Unsupported, "replies return on the request's connection; leave wsa:%s out or make it anonymous", block.Local)
			}
			continue
		default:
			continue
		}
		if *field != "" {
			return Addressing{}, fault.New(fault.InvalidSecurity, "the message has more than one wsa:%s header", block.Local)
		}
		*field = block.Trimmed()
		if *field == "" || len(*field) > maxAddressingValue {
			return Addressing{}, fault.New(fault.InvalidSecurity, "wsa:%s must be a URI of at most %d bytes", block.Local, maxAddressingValue)
		}
	}
	return a, nil
}

// answerHeader returns the headers that tie an unsigned answer to e, if e asked for them by
// carrying a message ID. e may be nil.
func (e *Envelope) answerHeader(action string) []byte {
	if e == nil {
		return nil
	}
	request, err := e.Addressing()
	if err != nil || request.MessageID == "" {
		return nil
	}
	return Addressing{Action: action, RelatesTo: request.MessageID}.Bytes()
}
