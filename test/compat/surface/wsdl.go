//go:build compat

package surface

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

// wsdlConstructs is the part of WSDL 1.1 that the comparison understands.
var wsdlConstructs = func() grammar {
	payload := construct{"name message", "soap11:body soap12:body soap11:header soap12:header"}
	g := grammar{
		"wsdl:definitions": {"name targetNamespace", "wsdl:types wsdl:message wsdl:portType wsdl:binding wsdl:service"},
		"wsdl:types":       {"", "schema"},
		"wsdl:message":     {"name", "wsdl:part"},
		"wsdl:part":        {"name element type", ""},
		"wsdl:portType":    {"name", "wsdl:operation"},
		"wsdl:binding":     {"name type", "wsdl:operation soap11:binding soap12:binding"},
		"wsdl:operation":   {"name", "wsdl:input wsdl:output wsdl:fault soap11:operation soap12:operation"},
		"wsdl:input":       payload,
		"wsdl:output":      payload,
		"wsdl:fault":       {"name message", "soap11:fault soap12:fault"},
		"wsdl:service":     {"name", "wsdl:port"},
		"wsdl:port":        {"name binding", "soap11:address soap12:address"},
	}
	for kind, attributes := range map[string]string{
		"binding": "style transport", "operation": "soapAction style", "body": "use parts",
		"header": "message part use", "fault": "name use", "address": "location",
	} {
		g["soap11:"+kind], g["soap12:"+kind] = construct{attributes: attributes}, construct{attributes: attributes}
	}
	return g
}()

// printContracts prints what the schema package serves, since the WSDLs exist only as a template.
const printContracts = `package main

import (
	"encoding/json"
	"os"

	"ecl.example/ecl/schema"
)

func main() { json.NewEncoder(os.Stdout).Encode(map[string]string{"XSD": string(schema.XSD()), %s}) }
`

// contracts returns a tree's XSD and WSDLs, by the names of the functions that give them.
func contracts(tb testing.TB, tree string) (documents map[string]string) {
	tb.Helper()
	var calls strings.Builder
	for _, name := range load(tb, tree).find(module + "schema").Scope().Names() {
		if strings.HasSuffix(name, "WSDL") {
			fmt.Fprintf(&calls, `%q: string(schema.%[1]s("https://ecl.example/")),`, name)
		}
	}
	if calls.Len() == 0 {
		tb.Fatalf("the schema package in %s has no function whose name ends in WSDL", tree)
	}
	program := map[string]string{"schema/print/main.go": fmt.Sprintf(printContracts, &calls)}
	testkit.Must(tb, json.Unmarshal([]byte(runWith(tb, tree, program, "./schema/print")), &documents))
	return documents
}

func compareSOAP(tb testing.TB, released, today string) []string {
	tb.Helper()
	var found []string
	documents := contracts(tb, today)
	for name, was := range contracts(tb, released) {
		if is, ok := documents[name]; ok {
			found = append(found, compareContract(tb, was, is)...)
		} else {
			found = append(found, "schema."+name+" is gone")
		}
	}
	slices.Sort(found)
	return slices.Compact(found) // each WSDL repeats the schema
}

// compareContract compares two texts of an XSD or a WSDL.
func compareContract(_ testing.TB, released, today string) []string {
	was, is := promises{}, promises{}
	if err := errors.Join(readContract(released, was), readContract(today, is)); err != nil {
		return []string{err.Error()}
	}
	return broken(was, is)
}

func readContract(text string, into promises) error {
	root, err := parseXML(text)
	switch {
	case err != nil:
		return err
	case root.kind == "schema":
		return readXSD(root, into)
	case root.kind == "wsdl:definitions":
		return cmp.Or(wsdlConstructs.check(root), readWSDL("", "WSDL "+root.attributes["name"], root, into))
	}
	return fmt.Errorf("<%s> is neither a schema nor a WSDL", root.kind)
}

func readWSDL(parent, name string, n *node, into promises) error {
	if n.kind == "schema" {
		return readXSD(n, into)
	}
	if into[name] != nil {
		return fmt.Errorf("the comparison does not understand a second %s", name)
	}
	p := into.add(parent, name, n.describe(slices.Sorted(maps.Keys(n.attributes))...))
	var earlier []string
	for _, child := range n.children {
		part := strings.TrimSpace(strings.TrimPrefix(child.kind, "wsdl:") + " " + cmp.Or(child.attributes["name"], child.attributes["part"]))
		childName := name + "/" + part
		if err := readWSDL(name, childName, child, into); err != nil {
			return err
		}
		switch n.kind {
		case "wsdl:definitions", "wsdl:types", "wsdl:portType", "wsdl:binding":
		case "wsdl:service":
			into[childName].follows(earlier) // toolkits take the first port by default
		default:
			// A further part, header or fault would change an operation that clients already call.
			p.restrict("has " + part)
			into[childName].follows(earlier)
		}
		earlier = append(earlier, childName)
	}
	return nil
}
