package wss

import (
	"maps"
	"slices"
	"testing"

	"ecl.example/ecl/internal/base/fault"
)

// FuzzEditedMessage edits messages that this process has secured. Unlike the seeds of FuzzOpen,
// they can be decrypted with its keys.
func FuzzEditedMessage(f *testing.F) {
	p := newParties(f)
	messages := p.messages()
	var originals, views []string
	for i, name := range slices.Sorted(maps.Keys(messages)) {
		xml := p.secure(messages[name])
		opened, err := p.open(xml)
		if err != nil {
			f.Fatal(err)
		}
		originals, views = append(originals, xml), append(views, view(opened))
		for n, tag := range startTag.FindAllStringIndex(xml, -1) {
			f.Add(uint8(i), uint16(tag[1]), uint16(0), uint16(0), uint16(0), []string{" ", "<!--a-->", `<a Id="a"/>`}[n%3])
			f.Add(uint8(i), uint16(tag[1]-1), uint16(0), uint16(0), uint16(0), ` xmlns:a="urn:a"`)
		}
	}
	// An edit replaces cut bytes with text, followed by a copy of some other part of the message.
	f.Fuzz(func(t *testing.T, which uint8, at, cut, from, length uint16, text string) {
		i := int(which) % len(originals)
		xml := originals[i]
		part := func(start, length int) string { return xml[min(start, len(xml)):min(start+length, len(xml))] }
		got, err := p.open(part(0, int(at)) + text + part(int(from), int(length)) + part(int(at)+int(cut), len(xml)))
		if fault.Is(err, fault.Internal) {
			t.Errorf("no public cause: %v", err)
		}
		if err == nil && got.Signed() && view(got) != views[i] {
			t.Errorf("this passed as signed:\n%s\nin place of\n%s", view(got), views[i])
		}
	})
}
