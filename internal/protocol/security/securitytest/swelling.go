package securitytest

import (
	"crypto/x509"
	"encoding/base64"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/soap/wss"
	"ecl.example/ecl/internal/xml/xmlsig"
)

// Place says what part of a message a text is.
type Place int

// The places.
const (
	Envelope Place = iota
	Multipart
	RequestBody
	Assertion
	ReplyBody
)

// Swelling is a text that is made to become much more than it is. Its Template is for [Expand].
type Swelling struct {
	Place    Place
	Template string
}

// Expand repeats each part of a template that is between braces, with # as the number of the copy.
// The parts take the counts in turn. It stops repeating at a length of most.
func Expand(template string, most int, counts ...int) string {
	var text strings.Builder
	for turn := 0; template != ""; turn++ {
		fixed, rest, _ := strings.Cut(template, "{")
		unit, rest, _ := strings.Cut(rest, "}")
		text.WriteString(fixed)
		before, after, numbered := strings.Cut(unit, "#")
		for i := 0; i < counts[turn%len(counts)] && unit != "" && text.Len()+len(unit)+len(rest) < most; i++ {
			if text.WriteString(before); numbered {
				text.WriteString(strconv.Itoa(i))
			}
			text.WriteString(after)
		}
		template = rest
	}
	return text.String()
}

func envelope(header, body string) string {
	return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Header>` + header + `</s:Header><s:Body Id="b">` + body + `</s:Body></s:Envelope>`
}

// Swellings returns every known way to make a reader spend more than a sender does, by name.
// Signatures name the signer, and are not valid.
func Swellings(signer *x509.Certificate) map[string]Swelling {
	const (
		ecl       = ` xmlns="urn:ecl:protocol:1"`
		search    = `<Search` + ecl + `><Query>plate</Query></Search>`
		exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
		quotes    = ` xmlns:p='{"}'`
		saml      = `<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="a" Version="2.0"`
	)
	security := func(content string) string {
		return envelope(`<w:Security xmlns:w="`+wss.URI+`" xmlns:u="`+wss.UtilityURI+`">`+saml+"/>"+content+"</w:Security>", search)
	}
	certificate := func(text string) string { return "<X509Certificate>" + text + "</X509Certificate>" }
	known := certificate(base64.StdEncoding.EncodeToString(signer.Raw))
	signature := func(declarations, method, more, certificates string) Swelling {
		return Swelling{Envelope, security(`<Signature xmlns="` + xmlsig.URI + `"` + declarations + `><SignedInfo>` +
			`<CanonicalizationMethod Algorithm="` + exclusive + `">` + method + `</CanonicalizationMethod>` +
			`<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>` +
			`<Reference URI="#b"><DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue>AA==</DigestValue></Reference>` +
			more + `</SignedInfo><SignatureValue>AA==</SignatureValue><KeyInfo><X509Data>` + certificates + `</X509Data></KeyInfo></Signature>`)}
	}
	header := func(content string) Swelling { return Swelling{Envelope, envelope(content, search)} }
	request := func(content string) Swelling {
		return Swelling{RequestBody, `<Search` + ecl + `><Query>plate</Query>` + content + `</Search>`}
	}
	reply := func(content string) Swelling {
		return Swelling{ReplyBody, `<SearchResponse` + ecl + ` total="1">` + content + `</SearchResponse>`}
	}
	const xop = `<t><Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:a"/></t>`
	root := func(header string) string { return "--b\r\n\r\n" + envelope(header, search) + "\r\n" }
	return map[string]Swelling{
		"a namespace in SignedInfo": signature(quotes, "", "{<p:a/>}", known),
		"escapes in SignedInfo":     signature("", "", `<a b='{"}'/>`, known),
		"a PrefixList":              signature("", `<InclusiveNamespaces xmlns="`+exclusive+`" PrefixList="{a }"/>`, "", known),
		"certificates":              signature("", "", "", "{"+known+"}"),
		"indented base64":           signature("", "", "", certificate("{A A A A }")),
		"a long time":               {Envelope, security("<u:Timestamp><u:Created>{é}</u:Created></u:Timestamp>")},
		"a long password":           {Envelope, security("<w:UsernameToken><w:Username>a</w:Username><w:Password>{ﷺ}</w:Password></w:UsernameToken>")},
		"elements":                  header("{<a/>}"),
		"identifiers":               signature("", "", `{<a Id="#"/>}`, known),
		"attributes":                header(`{<a b="" c="" d="" e="" f="" g="" h="" i=""/>}`),
		"instructions":              header("{<?a b?>}"),
		"pieces of text":            header("<a>{&lt;<!---->}</a>"),
		"blanks in a value":         header("<a b='{\r\n\t&lt;}'/>"),
		"a code page":               {Envelope, `<?xml version="1.0" encoding="cp1252"?>` + envelope("<a>{\x80}</a>", search)},
		"a fault": {Envelope, envelope("", `<s:Fault><faultstring>{é }</faultstring><detail><Fault`+ecl+
			` retryAfter="{9}">{<MissingAttribute/>}</Fault></detail></s:Fault>`)},
		"a part used often":         {Multipart, root("{"+xop+"}") + "--b\r\nContent-ID: <a>\r\n\r\n{x}\r\n--b--"},
		"parts":                     {Multipart, root(xop) + "{--b\r\nContent-Type: a/b;c=d;e=f\r\n\r\nx\r\n}--b--"},
		"a part's headers":          {Multipart, root(xop) + "--b\r\n{h#:\r\n}\r\n\r\n--b--"},
		"a namespace in a request":  {RequestBody, `<Search` + ecl + quotes + `><Query>plate</Query>{<p:a/>}</Search>`},
		"filters":                   request("{<Filter></Filter>}"),
		"collections":               request("{<Collection>#</Collection>}"),
		"a long collection":         request("<Collection>{&gt;}</Collection>"),
		"a long number":             {RequestBody, `<Search` + ecl + ` count="{9}"><Query>plate</Query></Search>`},
		"an indented original":      {RequestBody, `<Submit` + ecl + ` action="save"><Original>{A A A A }</Original></Submit>`},
		"values in an assertion":    {Assertion, saml + `><AttributeStatement><Attribute Name="a">{<AttributeValue>#</AttributeValue>}</Attribute></AttributeStatement></Assertion>`},
		"an assertion's namespace":  {Assertion, saml + quotes + `><a>{<p:a/>}</a></Assertion>`},
		"a namespace in a reply":    {ReplyBody, `<SearchResponse` + ecl + quotes + `>{<p:a/>}</SearchResponse>`},
		"results":                   reply(`{<Result></Result>}`),
		"subjects":                  reply(`<Result id="a">{<Subject>#</Subject>}</Result>`),
		"facet values":              reply(`<Facet field="type">{<Count records="1" value="#"></Count>}</Facet>`),
		"a title that matches":      reply(`<Result id="a"><Title>{plate# }</Title></Result>`),
		"a title that decomposes":   reply(`<Result id="a"><Title>{ﷺ}</Title></Result>`),
		"an address with arguments": reply(`<Result id="a"><Location>https://a.example/?{a&amp;}</Location></Result>`),
	}
}
