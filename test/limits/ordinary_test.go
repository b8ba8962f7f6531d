package limits

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"ecl.example/ecl/test/testkit"
)

func inUTF16(order binary.ByteOrder, text string) string {
	data, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(data)
}

func declared(encoding, xml string) string {
	return `<?xml version="1.0" encoding="` + encoding + `"?>` + "\r\n" + xml
}

// prefixed gives the payload's own namespace a prefix, if it is the default.
func prefixed(payload string) string {
	if !regexp.MustCompile(`^<\w+ xmlns=`).MatchString(payload) {
		return payload
	}
	return strings.Replace(regexp.MustCompile(`<(/?)(\w+[ />])`).ReplaceAllString(payload, "<${1}ns0:$2"), "xmlns=", "xmlns:ns0=", 1)
}

// checkOrdinaryInput sends each listener its request as other toolkits write it.
func (f *federation) checkOrdinaryInput(t *testing.T) {
	for _, l := range f.listeners(t) {
		plain := l.message("")
		latin := strings.ReplaceAll(plain, "þ", "\xfe")
		renamed := l
		renamed.payload = prefixed(l.payload)
		for name, c := range map[string]struct{ body, contentType string }{
			"a byte-order mark":     {"\ufeff" + declared("utf-8", plain), "text/xml; charset=utf-8"},
			"UTF-16 with a mark":    {inUTF16(binary.LittleEndian, "\ufeff"+declared("UTF-16", plain)), "text/xml; charset=utf-16"},
			"UTF-16 without a mark": {inUTF16(binary.BigEndian, plain), "text/xml; charset=UTF-16BE"},
			"Latin-1, declared":     {declared("ISO-8859-1", latin), "text/xml"},
			"Latin-1, by its type":  {latin, `Text/XML;Charset="iso-8859-1"`},
			"other prefixes":        {strings.NewReplacer("soap:", "SOAP-ENV:", "xmlns:soap", "xmlns:SOAP-ENV").Replace(renamed.message("")), "text/xml"},
			"indented":              {regexp.MustCompile(`><([^/])`).ReplaceAllString(plain, ">\r\n\t<!-- next -->\r\n\t<$1"), "text/xml"},
			"wrapped base64":        {regexp.MustCompile(`[A-Za-z0-9+/]{64}`).ReplaceAllString(plain, "$0&#13;\n  "), "text/xml"},
			"SOAP 1.2": {
				strings.Replace(plain, "http://schemas.xmlsoap.org/soap/envelope/", "http://www.w3.org/2003/05/soap-envelope", 1),
				"application/soap+xml;charset=UTF-8;action=urn:example:unquoted",
			},
			"MTOM with no attachment": {
				"--b\r\nContent-Type: application/xop+xml; charset=UTF-8\r\nContent-ID: <0>\r\n\r\n" + plain + "\r\n--b--\r\n",
				`multipart/related; type="application/xop+xml"; boundary=b; start="<0>"`,
			},
		} {
			holds(t, l.name+", "+name, post(t, l.url, c.body, "Content-Type", c.contentType), l.answer)
		}
	}
}

// Other implementations' limits on elements have locked out such users.
func TestAUserInManyGroups(t *testing.T) {
	t.Parallel()
	f := startDemo(t)
	groups := strings.Fields(numbered("--attribute=isMemberOf=cn=course-%d,ou=groups,dc=north,dc=example ", 2000))
	add := append([]string{"user", "add", "carol", "--file", filepath.Join(f.Dir, "users.yaml"), "--role", "faculty"}, groups...)
	f.Users["carol"] = f.Users["alice"]
	if o := testkit.ECL(t, []string{"ECL_PASSWORD=" + f.Users["carol"].Password}, add...); o.Status != 0 {
		t.Fatal(o.Stderr)
	}
	laa, err := os.ReadFile(f.config("laa"))
	must(t, err)
	laa = regexp.MustCompile(`(?m)^( *- )attribute: eduPersonScopedAffiliation\n`).ReplaceAll(laa, []byte("$0${1}attribute: isMemberOf\n"))
	must(t, os.WriteFile(f.config("laa"), laa, 0o600))
	provider, err := os.ReadFile(f.config("provider-federated"))
	must(t, err)
	provider = regexp.MustCompile(`(?m)^( *- )eduPersonScopedAffiliation\n`).ReplaceAll(provider, []byte("$0${1}isMemberOf\n"))
	must(t, os.WriteFile(f.config("provider-federated"), provider, 0o600))
	must(t, os.WriteFile(f.config("policy-federated"), []byte(`rules:
- {operations: [search], when: '"faculty@north.example" in attributes.eduPersonScopedAffiliation', collections: [none]}
- {operations: [search], when: 'attributes.isMemberOf.exists(g, g.startsWith("cn=course-1999,"))'}`), 0o600))
	f.restart(t)
	for _, host := range [][]string{nil, {"--direct"}} {
		testkit.Eventually(t, "a search that needs the last group", func() error {
			if o := f.As(t, "carol", append([]string{"search", "--json", "--provider", "federated", "plate"}, host...)...); !strings.Contains(o.Stdout, `"title"`) {
				return fmt.Errorf("%+v", o)
			}
			return nil
		})
	}
}
