package xmltree

import (
	"bytes"
	"encoding/base64"
	"io"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// Each way of making more of a document passes a budget of 1 MiB at ten times the size at which it fits.
func TestAllThatADocumentBecomesIsCharged(t *testing.T) {
	read := func(*Element) error { return nil }
	inRoot := func(unit string) func(int) string {
		return func(n int) string { return "<a>" + strings.Repeat(unit, n) + "</a>" }
	}
	repeatedNamespace := func(n int) string {
		return `<a xmlns:p='` + strings.Repeat(`"`, 1000) + `'>` + strings.Repeat("<p:b/>", n) + "</a>"
	}
	for name, c := range map[string]struct {
		document func(n int) string
		fits     int
		use      func(*Element) error
	}{
		"elements":     {inRoot("<b/>"), 1000, read},
		"attributes":   {inRoot("<b" + numbered(` a%d=""`, 200) + "/>"), 20, read},
		"declarations": {inRoot("<b" + numbered(` xmlns:p%d="u"`, 200) + "/>"), 40, read},
		"references":   {inRoot("&lt;"), 50_000, read},
		"joined text":  {inRoot("<![CDATA[0123456789]]>"), 20_000, read},
		"a code page": {func(n int) string {
			return `<?xml version="1.0" encoding="cp1252"?>` + inRoot("\x80")(n)
		}, 100_000, read},
		"base64": {inRoot("AAAA"), 100_000, func(e *Element) error {
			_, err := e.Base64()
			return err
		}},
		"a canonical copy": {repeatedNamespace, 50, func(e *Element) error {
			_, err := e.CanonicalForm(Form{})
			return err
		}},
		"a digest": {inRoot(">"), 100_000, func(e *Element) error { return e.WriteCanonical(io.Discard, Form{}) }},
		"digests together": {inRoot("x"), 10_000, func(e *Element) (err error) {
			for range 32 {
				err = e.WriteCanonical(io.Discard, Form{})
			}
			return err
		}},
		"plaintext": {func(n int) string { return "<a><b/>" + strings.Repeat("four", n) + "</a>" }, 1000, func(e *Element) error {
			_, err := e.First().Replace(bytes.Repeat([]byte("<c/>"), len(e.Text())/4), 100)
			return err
		}},
	} {
		try := func(n int) error {
			document, budget := c.document(n), limits.NewBudget("key", "message", limits.MiB)
			budget.Earn(1 << 20)
			root, err := Read([]byte(document), 100, budget)
			if err != nil {
				return err
			}
			return c.use(root)
		}
		if err := try(c.fits); err != nil {
			t.Errorf("%s, within the budget: %v", name, err)
		}
		if err := try(10 * c.fits); !fault.Is(err, fault.LimitExceeded) || fault.From(err).Limit != "key" {
			t.Errorf("%s: got %v, want a fault that names the limit", name, err)
		}
	}
}

func TestIndentedBase64(t *testing.T) {
	for _, size := range []int{1, 191, 192, 193, 1000} {
		data := bytes.Repeat([]byte{0xfb}, size)
		text := " " + strings.Join(strings.Split(base64.StdEncoding.EncodeToString(data), ""), "\n\t")
		if got, err := mustParse(t, "<a>"+text+"</a>").Base64(); !bytes.Equal(got, data) {
			t.Errorf("%d bytes came back as %d, %v", size, len(got), err)
		}
		if _, err := mustParse(t, "<a>"+text+" AAAA</a>").Base64(); (err == nil) != (size%3 == 0) {
			t.Errorf("%d bytes and then more: %v; only padding ends the text", size, err)
		}
	}
}
