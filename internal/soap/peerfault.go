package soap

import (
	"cmp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/xml/xmltree"
)

// Bounds on a peer's fault. It is unsigned, and it ends up in terminals, pages and logs.
const (
	maxFaultMessage      = 600
	maxFaultName         = 128
	maxMissingAttributes = 32
	maxRetryAfter        = time.Hour
)

// standardCodes translates the faults of peers that send no detail of ours.
var standardCodes = map[string]fault.Code{
	"Client":                   fault.BadRequest,
	"Sender":                   fault.BadRequest,
	"VersionMismatch":          fault.Unsupported,
	"MustUnderstand":           fault.Unsupported,
	"ActionNotSupported":       fault.Unsupported,
	"FailedAuthentication":     fault.FailedAuthentication,
	"FailedCheck":              fault.FailedCheck,
	"InvalidSecurity":          fault.InvalidSecurity,
	"InvalidSecurityToken":     fault.InvalidToken,
	"UnsupportedSecurityToken": fault.InvalidToken,
	"SecurityTokenUnavailable": fault.InvalidToken,
	"MessageExpired":           fault.MessageExpired,
	"UnsupportedAlgorithm":     fault.UnsupportedAlgorithm,
	"BadContextToken":          fault.BadContext,
	"UnknownDerivationSource":  fault.BadContext,
	"RenewNeeded":              fault.BadContext,
}

// Fault returns the fault in the Body, or nil if the message is not a fault. Its text is cut to
// one short printable line, and its other fields are bounded.
func (e *Envelope) Fault() *fault.Error {
	env, payload := e.Root.Space, e.Payload()
	if !payload.Is(env, "Fault") {
		return nil
	}
	var code, subcode, reason, detail *xmltree.Element
	if e.Version == V12 {
		code = payload.Child(env, "Code").Child(env, "Value")
		subcode = payload.Child(env, "Code").Child(env, "Subcode").Child(env, "Value")
		reason, detail = payload.Child(env, "Reason").Child(env, "Text"), payload.Child(env, "Detail")
	} else {
		// These are unqualified, but a peer that makes the envelope's namespace the default qualifies them.
		child := func(name string) *xmltree.Element { return cmp.Or(payload.Child("", name), payload.Child(env, name)) }
		code, reason, detail = child("faultcode"), child("faultstring"), child("detail")
	}
	f := fault.New(cmp.Or(standardCode(subcode), standardCode(code), fault.Internal), "%s",
		cmp.Or(printable(reason.Text(), maxFaultMessage), "the endpoint answered with a fault and gave no reason"))
	readDetail(f, detail.Child(ecl.URI, "Fault"))
	return f
}

func standardCode(value *xmltree.Element) fault.Code {
	name := value.Trimmed()
	name = name[strings.IndexByte(name, ':')+1:]
	name, _, _ = strings.Cut(name, ".") // SOAP 1.1 refines a code as Client.Authentication
	return standardCodes[name]
}

func readDetail(f *fault.Error, detail *xmltree.Element) {
	code := fault.Code(strings.Clone(detail.Attr("code")))
	if _, known := wireCodes[code]; known {
		f.Code = code
	}
	f.Limit = printable(detail.Attr("limit"), maxFaultName)
	f.RetryAfter = retryAfter(detail.Attr("retryAfter"))
	if n, err := strconv.ParseUint(detail.Attr("diagnostic"), 10, 16); err == nil {
		f.Diagnostic = int(n)
	}
	if signup := detail.Attr("signupUrl"); len(signup) <= maxAddressingValue && signup == printable(signup, len(signup)) {
		if outbound.IsWebAddress(signup) {
			f.SignupURL = strings.Clone(signup)
		}
	}
	missing := detail.Children(ecl.URI, "MissingAttribute")
	for _, name := range missing[:min(len(missing), maxMissingAttributes)] {
		f.MissingAttributes = append(f.MissingAttributes, printable(name.Text(), maxFaultName))
	}
}

func retryAfter(seconds string) time.Duration {
	n, err := strconv.ParseUint(seconds, 10, 32)
	if err != nil {
		return 0
	}
	return min(time.Duration(n)*time.Second, maxRetryAfter)
}

// printable returns s as one line of at most limit characters, without control or format characters.
func printable(s string, limit int) string {
	var out []rune
	for _, r := range s {
		if !unicode.IsPrint(r) {
			r = ' '
		}
		if r == ' ' && (len(out) == 0 || out[len(out)-1] == ' ') {
			continue
		}
		if len(out) == limit {
			out[limit-1] = '…'
			break
		}
		out = append(out, r)
	}
	return strings.TrimSuffix(string(out), " ")
}
