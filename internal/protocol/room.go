package protocol

import (
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Room is what the Body of a reply may hold, if a reader with the same limits is to accept it.
type Room struct{ bytes, budget int }

// headers is more than those of any reply.
const headers = 32 * limits.KiB

// PlainRoom is that of a reply which is not encrypted.
func PlainRoom(lim limits.Limits) Room {
	envelope := lim.OrDefault().Envelope
	return Room{int(max(envelope-headers, envelope/2)), int(lim.ReplyBudget().Ceiling())}
}

// SecuredRoom is that of a reply which may yet be encrypted, and put into base64.
func SecuredRoom(lim limits.Limits) Room {
	room := PlainRoom(lim)
	room.bytes = room.bytes * 3 / 4
	return room
}

// Fits reports whether there is room for some XML.
func (r Room) Fits(e xmltree.Extent) bool { return e.Bytes <= r.bytes && Cost(e) <= r.budget }

// Cost estimates what a reply takes of its reader's budget. Each byte is received, decrypted,
// unescaped and bound; each element has a node, and perhaps attributes and a structure.
func Cost(e xmltree.Extent) int {
	const perByte, perElement = 4, xmltree.NodeSize + 100
	return perByte*e.Bytes + perElement*e.Elements
}

// ResultsTooLarge refuses a search whose page has no room in an envelope.
func ResultsTooLarge(envelope limits.Bytes) error {
	return fault.Exceeded("envelope", "the results do not fit in %v; ask for fewer, or for brief records", envelope)
}
