package uddi

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/xml/xmltree"
)

// Namespace is the namespace of UDDI version 3.
const Namespace = "urn:uddi-org:api_v3"

const (
	maxText  = 255
	maxDepth = 16 // the schema nests no deeper
)

// Marshal writes a message as the element with that name.
func Marshal(name string, message any) []byte {
	var out bytes.Buffer
	start := xml.StartElement{Name: xml.Name{Local: name}, Attr: []xml.Attr{{Name: xml.Name{Local: "xmlns"}, Value: Namespace}}}
	if err := xml.NewEncoder(&out).EncodeElement(message, start); err != nil {
		panic(err) // only a type that encoding/xml cannot write, and the types are ours
	}
	return out.Bytes()
}

// Unmarshal reads a message, and ignores what it has no field for.
func Unmarshal(element *xmltree.Element, message any) error {
	canonical, err := element.CanonicalForm(xmltree.Form{})
	if err == nil {
		err = element.Budget().Hold(decodingCost(element, len(canonical)))
	}
	if err != nil {
		return err
	}
	if err := xml.Unmarshal(canonical, message); err != nil {
		return FatalError.New("%s does not follow the UDDI schema: %.200s", element.Local, err)
	}
	return nil
}

// decodingCost is about what encoding/xml holds at once, with the structures that it fills.
func decodingCost(element *xmltree.Element, size int) int {
	const perByte, perElement = 4, 400
	cost := perByte * size
	for range element.Walk() {
		cost += perElement
	}
	return cost
}

// UnmarshalStrict reads a request. So that nothing is saved or searched for in part, it refuses
// an element that the message has no field for, and a value that the schema does not allow.
func UnmarshalStrict(element *xmltree.Element, message any) error {
	if err := Unmarshal(element, message); err != nil {
		return err
	}
	understood, err := xmltree.Read(Marshal(element.Local, message), maxDepth, element.Budget())
	if err != nil {
		return cmp.Or(element.Budget().Err(), FatalError.New("%s is nested too deeply", element.Local))
	}
	kept := map[string]int{}
	for e := range understood.Walk() {
		kept[e.Local]++
	}
	for e := range element.Walk() {
		if e.Trimmed() == "" && len(e.Attributes()) == 0 && e.First() == nil {
			continue // toolkits write empty elements for what is absent
		}
		if kept[e.Local]--; kept[e.Local] < 0 || e.Space != Namespace {
			return Unsupported.New("this registry does not support the element %.60q here in %s", e.Local, element.Local)
		}
	}
	return check(understood)
}

// Check refuses entities that the schema does not allow, or that refer to an unknown tModel.
func (e *Entities) Check(known func(tModel Key) bool) error {
	root, err := xmltree.Parse(Marshal("entities", e), maxDepth)
	if err != nil {
		return err
	}
	for element := range root.Walk() {
		for _, attribute := range element.Attributes() {
			if attribute.Local == "tModelKey" && element.Local != "tModel" && !known(Key(attribute.Value)) {
				return InvalidKeyPassed.New("%s refers to the tModel %.255q, which this registry does not have; find_tModel lists those that it has", element.Local, attribute.Value)
			}
		}
	}
	return check(root)
}

var (
	// longest holds the schema's lengths that are not maxText, by element or attribute.
	longest = map[string]int{
		"accessPoint": 4096, "overviewURL": 4096, "discoveryURL": 4096, "instanceParms": 8192,
		"phone": 50, "addressLine": 80, "sortCode": 10, "authInfo": 4096,
	}
	// needs holds, by element, the children of which it must have at least one.
	needs = map[string][]string{
		"businessEntity": {"name"}, "contact": {"personName"}, "address": {"addressLine"},
		"instanceDetails": {"overviewDoc", "instanceParms"}, "overviewDoc": {"description", "overviewURL"},
	}
	neverEmpty = []string{
		"name", "description", "personName", "phone", "email", "addressLine", "accessPoint", "overviewURL", "discoveryURL",
	}
	language = regexp.MustCompile(`^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`)
)

func check(root *xmltree.Element) error {
	for e := range root.Walk() {
		if err := checkLength(e.Local, e.Text()); err != nil {
			return err
		}
		for _, attribute := range e.Attributes() {
			if err := checkLength(attribute.Local, attribute.Value); err != nil {
				return err
			}
			if attribute.Local == "lang" && !language.MatchString(attribute.Value) {
				return LanguageError.New("xml:lang is %q; write a language tag, like en or fr-CA", attribute.Value)
			}
		}
		if e.Text() == "" && slices.Contains(neverEmpty, e.Local) {
			return FatalError.New("%s in %s is missing or empty", e.Local, e.Parent().Local)
		}
		has := func(child string) bool { return e.Child(Namespace, child) != nil }
		if children := needs[e.Local]; children != nil && !slices.ContainsFunc(children, has) {
			return FatalError.New("%s needs %s", e.Local, strings.Join(children, " or "))
		}
	}
	return nil
}

func checkLength(name, value string) error {
	limit, special := longest[name]
	if !special {
		limit = maxText
	}
	if utf8.RuneCountInString(value) > limit {
		return ValueNotAllowed.New("%s is longer than the %d characters that UDDI allows: %.40q…", name, limit, value)
	}
	return nil
}
