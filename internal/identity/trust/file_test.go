package trust_test

import (
	"bytes"
	"crypto/x509"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
)

func TestTrustFileAsPeopleSaveIt(t *testing.T) {
	list := trusttest.Federation(pkitest.New(t))
	list.Members[0].Name, list.Members[0].CRL, list.Members[1].Suspended = "Université du Nord", "https://ca.north.example/?crl", true
	data, err := list.Marshal()
	ok(t, err)
	clean := string(data)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for _, text := range []string{clean, strings.ReplaceAll(clean, "\n", "\r\n"), "\uFEFF" + clean, utf16} {
		read, err := trust.Parse([]byte(text))
		ok(t, err)
		again, err := read.Marshal()
		ok(t, err)
		if !bytes.Equal(again, data) {
			t.Errorf("read back as:\n%s", again)
		}
	}
	for want, text := range map[string]string{
		"upgrade ecl":              strings.Replace(clean, "version: 1", "version: 2\nnovelty: true", 1),
		"field suspend not found":  strings.Replace(clean, "suspended:", "suspend:", 1),
		"this is not a trust file": "",
		"cut short":                clean[:len(clean)-60],
	} {
		_, err := trust.Parse([]byte(text))
		wantError(t, err, want)
	}
}

func TestUnsoundListIsRefused(t *testing.T) {
	f, stranger := pkitest.New(t), pkitest.New(t)
	underMember := reissue(t, f.South.CA.Certificate, f.North.CA, func(*x509.Certificate) {})
	for want, change := range map[string]func(list *trust.Federation, south *trust.Member){
		"made by one of the anchors":   func(_ *trust.Federation, m *trust.Member) { m.CAs[0] = stranger.South.CA.Certificate },
		"not a member CA":              func(_ *trust.Federation, m *trust.Member) { m.CAs[0] = underMember },
		"is not a member CA made":      func(_ *trust.Federation, m *trust.Member) { m.CAs[0] = f.MetadataSigner().Certificate },
		"was made for north.example":   func(_ *trust.Federation, m *trust.Member) { m.CAs[0] = f.NewMember("north.example").CA.Certificate },
		"scope north.example already":  func(_ *trust.Federation, m *trust.Member) { m.Scopes = append(m.Scopes, "north.example") },
		"member:north.example already": func(l *trust.Federation, m *trust.Member) { m.EntityID = l.Members[0].EntityID },
		"not a domain name":            func(_ *trust.Federation, m *trust.Member) { m.Scopes = []string{".*"} },
		"not an https or http URL":     func(_ *trust.Federation, m *trust.Member) { m.CRL = "file:///crl" },
		"not a federation root":        func(l *trust.Federation, _ *trust.Member) { l.Anchors = append(l.Anchors, f.North.CA.Certificate) },
	} {
		list := trusttest.Federation(f)
		ok(t, list.Validate())
		change(list, list.Members[1])
		wantError(t, list.Validate(), want)
	}
}

func TestInScope(t *testing.T) {
	member := &trust.Member{Scopes: []string{"kent.example"}}
	for scope, want := range map[string]bool{
		"kent.example": true, "Kent.Example": true,
		"\u212Aent.example": false, "law.kent.example": false, "kent.example.org": false, "": false,
	} {
		if got := member.InScope(scope); got != want {
			t.Errorf("InScope(%q) = %t", scope, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	data, err := trusttest.Federation(pkitest.New(f)).Marshal()
	ok(f, err)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if list, err := trust.Parse(data); err == nil {
			_, err := list.Marshal()
			ok(t, err)
		}
	})
}
