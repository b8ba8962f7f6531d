//go:build compat

package surface

import "testing"

func TestXSDAndWSDL(t *testing.T) { sinceEachRelease(t, compareSOAP) }

func TestXSDEdits(t *testing.T) {
	const (
		query    = `<xs:element name="Query" type="xs:string"/>`
		facet    = `<xs:element name="Facet" type="xs:string" minOccurs="0" maxOccurs="9"/>`
		title    = `<xs:element name="Title" type="xs:string"/>`
		sort     = `<xs:attribute name="sort" type="ecl:Sort"/>`
		optional = `<xs:element name="New" type="xs:string" minOccurs="0"/>`
		flag     = `<xs:attribute name="new" type="xs:boolean"/>`
		date     = `<xs:enumeration value="date"/>`
		ok       = `<xs:enumeration value="ok"/>`
	)
	tryEdits(t, read(t, "testdata/contract.wsdl"), compareContract, []edit{
		{"element removed", facet, "", "element Search/Facet is gone", facet + optional},
		{"attribute removed", sort, "", "element Search/@sort is gone", sort + flag},
		{"type removed", `<xs:simpleType name="Sort">`,
			`<xs:simpleType name="Order">`, "type Sort is gone",
			`<xs:complexType name="New"><xs:sequence>` + query + `</xs:sequence></xs:complexType><xs:simpleType name="Sort">`},
		{"retyped", query,
			`<xs:element name="Query" type="xs:int"/>`, "Search/Query was (element type=xs:string) and is now (element type=xs:int)",
			`<xs:element name="Query" xmlns:s="http://www.w3.org/2001/XMLSchema" type="s:string"/>`},
		{"base changed", `<xs:extension base="ecl:Record"/>`,
			`<xs:extension base="xs:anyType"/>`, "type Result was (complexType, complexContent, extension base={urn:ecl}Record)",
			`<xs:extension base="ecl:Record"><xs:sequence>` + optional + `</xs:sequence></xs:extension>`},
		{"reordered", query + facet, facet + query, "Search/Query now comes after element Search/Facet", query + optional + facet},
		{"element made required", `minOccurs="0" maxOccurs="9"`,
			`maxOccurs="9"`, "element Search now requires Facet",
			`minOccurs="0" maxOccurs="unbounded"`},
		{"attribute made required", `name="sort"`, `name="sort" use="required"`, "element Search now requires @sort", `name="sort" use="optional"`},
		{"new required element", query, query + title, "element Search now requires Title", query + optional},
		{"new required attribute", sort, sort + `<xs:attribute name="new" use="required"/>`, "element Search now requires @new", sort + flag},
		{"fewer occurrences", `maxOccurs="9"`, `maxOccurs="8"`, "Search/Facet now has maxOccurs 8", `maxOccurs="10"`},
		{"more occurrences needed", `name="Query"`,
			`name="Query" minOccurs="2" maxOccurs="2"`, "Search/Query now has minOccurs 2",
			`name="Query" minOccurs="0"`},
		{"enumeration value removed", date,
			"", "type Sort now has the enumeration title (released: has the enumeration title or date)",
			date + `<xs:enumeration value="rank"/>`},
		{"facet narrowed", `value="8"`, `value="7"`, "type Sort now has maxLength 7", `value="9"`},
		{"facet added", `<xs:maxLength value="8"/>`, `<xs:pattern value="t.*"/>`, "type Sort now has the pattern t.*", ""},
		{"default changed", `default="10"/>`, `default="20"/>`, "is now (attribute type=xs:int default=20)", `default="10"/>` + flag},
		{"form changed", `elementFormDefault="qualified">`, ">", "the schema was", `elementFormDefault="qualified"><xs:element name="New"/>`},
		{"reply may lack an attribute", ` use="required"/>`, "/>", "the presence of type Record/@id in replies is gone", ` use="required"/>` + flag},
		{"reply may lack an element", title,
			`<xs:element name="Title" type="xs:string" minOccurs="0"/>`, "type Record/Title in replies was (1 to 1) and is now (0 to 1)",
			title + optional},
		{"reply may repeat an element", title,
			`<xs:element name="Title" type="xs:string" maxOccurs="2"/>`, "is now (1 to 2)",
			optional + title},
		{"reply has a new value", ok, ok + date, "the range of type Record/@status in replies was", ok + "<xs:annotation/>"},
		{"unknown construct", query, "<xs:choice>" + query + "</xs:choice>", "does not understand <choice>", "<xs:annotation/>" + query},
		{"unknown attribute", `name="Query"`, `name="Query" nillable="true"`, "does not understand the attribute nillable", `name="Query" maxOccurs="2"`},
		{"unknown use", `name="sort"`, `name="sort" use="prohibited"`, `does not understand use="prohibited"`, `name="sort" use="optional"`},
		{"name used twice", facet, facet + facet, "does not understand a second element Search/Facet", facet + optional},
	})
}

func TestWSDLEdits(t *testing.T) {
	const (
		operation = `<operation name="Search"><input message="ecl:Search"/></operation>`
		first     = `<port name="first" binding="ecl:soap"/>`
		second    = `<port name="second" binding="ecl:soap"/>`
		body      = `<soap:body use="literal"/></input></operation>`
		newCall   = `<operation name="New"><soap:operation soapAction="urn:ecl:New"/></operation>`
	)
	tryEdits(t, read(t, "testdata/contract.wsdl"), compareContract, []edit{
		{"operation removed", operation, "", "WSDL Provider/portType Provider/operation Search is gone", `<operation name="New"/>` + operation},
		{"binding removed", `<binding name="soap"`, `<binding name="other"`, "Provider/binding soap is gone", `<binding name="other"/><binding name="soap"`},
		{"action changed", `"urn:ecl:Search"/>`, `"urn:ecl:Find"/>`, "is now (soap11:operation soapAction=urn:ecl:Find)", `"urn:ecl:Search"/><documentation/>`},
		{"part retyped", `element="ecl:Search"/></message>`,
			`element="ecl:Find"/></message>`, "message Search/part body was",
			`element="ecl:Search"/></message><message name="Find"><part name="body" element="ecl:Find"/></message>`},
		{"new header", body, `<soap:header part="token"/>` + body, "operation Search/input now has soap11:header token", body + newCall},
		{"ports reordered", first + second, second + first, "port first now comes after", first + second + `<port name="third"/>`},
		{"unknown extension", body, body + `<Policy xmlns="urn:policy"/>`, "does not understand <{urn:policy}Policy>", body + newCall},
	})
}
