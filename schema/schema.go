// Package schema holds the XML Schema and the WSDL of the ECL protocol.
package schema

import (
	"bytes"
	_ "embed"
	"strings"
	"text/template"
)

var (
	//go:embed ecl.xsd
	xsd string
	//go:embed ecl.wsdl.tmpl
	wsdlText string

	wsdl = template.Must(template.New("wsdl").Parse(wsdlText))
)

// XSD returns the schema of every ECL message.
func XSD() []byte { return []byte(xsd) }

// ProviderWSDL returns the WSDL of a provider at the endpoint.
func ProviderWSDL(endpoint string) []byte {
	return definitions{
		Name:          "Provider",
		Documentation: "An ECL provider. Explain says which operations it offers and which WS-Security profile they need.",
		Endpoint:      endpoint,
		Operations:    []string{"Explain", "Search", "Gather", "Submit", "Request"},
	}.render()
}

// EdgeWSDL returns the WSDL of a client-edge at the endpoint.
func EdgeWSDL(endpoint string) []byte {
	return definitions{
		Name:          "ClientEdge",
		Documentation: "An ECL client-edge. Send the Token from Login as a header; a request without it is anonymous.",
		Endpoint:      endpoint,
		Token:         true,
		Operations: []string{
			"Explain", "Search", "Gather", "Submit", "Request",
			"Login", "Logout", "FindProviders", "UpdateProvider", "Disclose",
		},
	}.render()
}

type definitions struct {
	Name, Documentation, Endpoint, Schema string
	Operations, Bindings                  []string
	Token                                 bool
}

func (d definitions) render() []byte {
	// The schema goes inline, so that a client needs only one document.
	_, d.Schema, _ = strings.Cut(xsd, "?>")
	d.Bindings = []string{"soap11", "soap12"}
	var out bytes.Buffer
	if err := wsdl.Execute(&out, d); err != nil {
		panic(err) // the template and its data are both ours
	}
	return out.Bytes()
}
