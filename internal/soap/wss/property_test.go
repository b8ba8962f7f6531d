package wss

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// view is all that a handler can learn from a message.
func view(r *Received) string {
	signer := ""
	if r.Signer != nil {
		signer = string(r.Signer.Raw)
	} else if r.Context != nil {
		signer = r.Context.ID
	}
	return fmt.Sprintf("%s\n%v\n%v\n%s\n%x\n%v %s %s %s", r.Payload.Canonical(), r.Addressing, r.Username, r.Assertion.Canonical(),
		signer, r.Encrypted, r.ReplayKey, r.Created, r.Expires)
}

var startTag = regexp.MustCompile(`<([\w:]+)[^>]*>`)

// mutate makes one change of a kind that signature wrapping uses, or a blind one.
func mutate(random *rand.Rand, xml string) string {
	tags := startTag.FindAllStringSubmatchIndex(xml, -1)
	tag := tags[random.IntN(len(tags))]
	closing := "</" + xml[tag[2]:tag[3]] + ">"
	length := strings.Index(xml[tag[0]:], closing)
	if length < 0 {
		return xml
	}
	before, element, after := xml[:tag[0]], xml[tag[0]:][:length+len(closing)], xml[tag[0]+length+len(closing):]
	forged := strings.NewReplacer("tectonics", "armour", "alice", "mallory", "north", "south", "12:0", "12:1").Replace(element)
	anonymous := regexp.MustCompile(` (wsu:Id|ID)="[^"]*"`).ReplaceAllString(forged, "")
	insert := func(xml, piece string) string {
		at := random.IntN(len(xml))
		at += strings.IndexByte(xml[at:], '>') + 1
		return xml[:at] + piece + xml[at:]
	}
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	switch random.IntN(7) {
	case 0:
		return before + pick("", forged, anonymous) + after
	case 1:
		return insert(xml, pick(element, forged, anonymous))
	case 2:
		return insert(before+pick("", forged, anonymous)+after+" ", pick(element, "<Wrapper>"+element+"</Wrapper>"))
	case 3:
		return before + pick(anonymous+element, element+anonymous) + after
	case 4:
		return insert(xml, pick(" ", "<!-- -->", "<?p?>", "<![CDATA[x]]>", "<x/>"))
	case 5:
		return xml[:tag[3]] + pick(` xmlns="urn:x"`, ` xmlns:x="urn:x"`, ` soap:actor="urn:x"`, ` xml:lang="fr"`, ` Id="x"`) + xml[tag[3]:]
	default:
		at := random.IntN(len(xml))
		return xml[:at] + string(rune('0'+random.IntN(75))) + xml[at+1:]
	}
}

func TestNoChangeBothPassesAndShows(t *testing.T) {
	p := newParties(t)
	messages := p.messages()
	for _, name := range slices.Sorted(maps.Keys(messages)) {
		xml := p.secure(messages[name])
		original, err := p.open(xml)
		if err != nil {
			t.Fatal(err)
		}
		random, rounds, harmless := rand.New(rand.NewPCG(1, 2)), 2000, 0
		if messages[name].Recipient != nil {
			rounds = 400 // each costs an RSA operation
		}
		for range rounds {
			changed := mutate(random, xml)
			if random.IntN(2) == 0 && startTag.MatchString(changed) {
				changed = mutate(random, changed)
			}
			got, err := p.open(changed)
			if err != nil || !got.Signed() {
				continue
			}
			if harmless++; view(got) != view(original) {
				t.Fatalf("%s: this passed:\n%s\nand shows\n%s", name, changed, view(got))
			}
		}
		if harmless == 0 || harmless > rounds/2 {
			t.Errorf("%s: %d of %d changes passed, so the test does not probe both sides", name, harmless, rounds)
		}
	}
}

// FuzzOpen uses the context's key, which is the same in every process, so that a signature can hold.
func FuzzOpen(f *testing.F) {
	p := newParties(f)
	for _, m := range p.messages() {
		f.Add(p.secure(m))
	}
	f.Fuzz(func(t *testing.T, xml string) {
		got, err := p.open(xml)
		if err != nil || !got.Signed() {
			return
		}
		if want := p.message(); string(got.Payload.Canonical()) != testBody || got.Addressing != want.Addressing ||
			got.Username == nil || *got.Username != *want.Username || string(got.Assertion.Canonical()) != testAssertion {
			t.Fatalf("this passed as signed:\n%s", view(got))
		}
	})
}
