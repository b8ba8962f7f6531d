package soap

import (
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
)

const (
	namespaceWSSE = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
	namespaceWSC  = "http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512"

	faultAction = "http://www.w3.org/2005/08/addressing/soap/fault"
)

var (
	ecl  = xmltree.Namespace{Prefix: "ecl", URI: "urn:ecl:protocol:1"}
	wsse = xmltree.Namespace{Prefix: "wsse", URI: namespaceWSSE}
	wsc  = xmltree.Namespace{Prefix: "wsc", URI: namespaceWSC}
)

// wireCode is how a fault's code appears to a toolkit that does not read our detail.
type wireCode struct {
	receiver  bool // the fault is the receiver's, not the sender's
	namespace xmltree.Namespace
	local     string // a standard code, where one fits
}

// wireCodes lists every code that may cross the wire (WS-Security 1.1 section 12,
// WS-SecureConversation 1.3 section 9).
var wireCodes = map[fault.Code]wireCode{
	fault.BadRequest:       {},
	fault.BadQuery:         {},
	fault.BadToken:         {},
	fault.LimitExceeded:    {},
	fault.Unsupported:      {},
	fault.NotFound:         {},
	fault.Conflict:         {},
	fault.Denied:           {},
	fault.NeedsCredentials: {},
	fault.Throttled:        {receiver: true},
	fault.Unavailable:      {receiver: true},
	fault.Timeout:          {receiver: true},
	fault.Internal:         {receiver: true},

	fault.FailedAuthentication: {namespace: wsse, local: "FailedAuthentication"},
	fault.FailedCheck:          {namespace: wsse, local: "FailedCheck"},
	fault.InvalidSecurity:      {namespace: wsse, local: "InvalidSecurity"},
	fault.InvalidToken:         {namespace: wsse, local: "InvalidSecurityToken"},
	fault.MessageExpired:       {namespace: wsse, local: "MessageExpired"},
	fault.Replay:               {namespace: wsse, local: "InvalidSecurity"},
	fault.UnsupportedAlgorithm: {namespace: wsse, local: "UnsupportedAlgorithm"},
	fault.WeakProtection:       {namespace: wsse, local: "InvalidSecurity"},
	fault.BadContext:           {namespace: wsc, local: "BadContextToken"},
}

// decorated is a fault with parts that only SOAP has.
type decorated struct {
	error
	code   string // a code of SOAP itself, in place of Sender
	header []byte
	detail []byte
}

func (d *decorated) Unwrap() error { return d.error }

// WithDetail returns err with one more element for the fault's detail, for protocols that define
// their own.
func WithDetail(err error, element []byte) error {
	return &decorated{error: err, detail: element}
}

func versionMismatch(namespace string) error {
	return &decorated{
		error: fault.New(fault.BadRequest, "the Envelope is in namespace %.200q; use %s (SOAP 1.1) or %s (SOAP 1.2)", namespace, namespace11, namespace12),
		code:  "VersionMismatch",
		header: []byte(`<v12:Upgrade xmlns:v12="` + namespace12 + `" xmlns:v11="` + namespace11 + `">` +
			`<v12:SupportedEnvelope qname="v12:Envelope"/><v12:SupportedEnvelope qname="v11:Envelope"/></v12:Upgrade>`),
	}
}

func notUnderstood(block *xmltree.Element) error {
	d := &decorated{
		error: fault.New(fault.Unsupported, "the header %.60q in namespace %.200q is marked mustUnderstand, and this endpoint does not understand it", block.Local, block.Space),
		code:  "MustUnderstand",
	}
	if block.Space != "" && len(block.Space)+len(block.Local) <= maxAddressingValue {
		var namespace strings.Builder
		_ = xml.EscapeText(&namespace, []byte(block.Space)) // a Builder cannot fail
		d.header = fmt.Appendf(nil, `<v12:NotUnderstood xmlns:v12="%s" xmlns:h="%s" qname="h:%s"/>`, namespace12, &namespace, block.Local)
	}
	return d
}

// faultEnvelope returns the answer that reports err, and its HTTP status. request may be nil.
func faultEnvelope(v Version, request *Envelope, err error) (envelope []byte, status int) {
	f := fault.From(err)
	extra, ok := errors.AsType[*decorated](err)
	if !ok {
		extra = &decorated{}
	}
	code, status := wireCodes[f.Code], http.StatusInternalServerError
	class := extra.code
	switch {
	case class != "":
	case code.receiver:
		class = v.pick("Server", "Receiver")
	case v == V12:
		class, status = "Sender", http.StatusBadRequest // SOAP 1.2 part 2, table 20
	default:
		class = "Client"
	}

	// Codes are qualified names in text, whose prefixes a canonical writer would not declare.
	var w xmltree.Writer
	env := v.Namespace()
	w.Open(env, "Fault")
	if v == V12 {
		w.Raw([]byte("<soap:Code><soap:Value>soap:" + class + "</soap:Value>"))
		if code.local != "" {
			w.Raw([]byte("<soap:Subcode>" + code.element("soap:Value") + "</soap:Subcode>"))
		}
		w.Raw([]byte(`</soap:Code><soap:Reason><soap:Text xml:lang="en">`))
		w.Text(f.Message)
		w.Raw([]byte("</soap:Text></soap:Reason>"))
		w.Open(env, "Detail")
	} else {
		if code.local != "" {
			w.Raw([]byte(code.element("faultcode")))
		} else {
			w.Raw([]byte("<faultcode>soap:" + class + "</faultcode>"))
		}
		w.Leaf(xmltree.Namespace{}, "faultstring", f.Message)
		w.Open(xmltree.Namespace{}, "detail")
	}
	w.Raw(extra.detail)
	writeDetail(&w, f)
	w.Close()
	w.Close()
	return v.Envelope(append(request.answerHeader(faultAction), extra.header...), w.Bytes()), status
}

func (c wireCode) element(name string) string {
	return fmt.Sprintf(`<%[1]s xmlns:%[2]s="%[3]s">%[2]s:%[4]s</%[1]s>`, name, c.namespace.Prefix, c.namespace.URI, c.local)
}

func writeDetail(w *xmltree.Writer, f *fault.Error) {
	w.Open(ecl, "Fault")
	w.Attr("code", string(f.Code))
	if f.Limit != "" {
		w.Attr("limit", f.Limit)
	}
	if f.RetryAfter > 0 {
		w.Attr("retryAfter", wholeSeconds(f.RetryAfter))
	}
	if f.Diagnostic > 0 {
		w.Attr("diagnostic", strconv.Itoa(f.Diagnostic))
	}
	if f.SignupURL != "" {
		w.Attr("signupUrl", f.SignupURL)
	}
	for _, name := range f.MissingAttributes {
		w.Leaf(ecl, "MissingAttribute", name)
	}
	w.Close()
}

// wholeSeconds rounds up, so that a client which waits that long has waited enough.
func wholeSeconds(d time.Duration) string {
	return strconv.FormatInt(int64((d+time.Second-1)/time.Second), 10)
}
