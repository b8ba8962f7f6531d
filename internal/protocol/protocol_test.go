package protocol_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/protocoltest"
	"ecl.example/ecl/internal/xml/xmltree"
)

func parse(t *testing.T, xml string) *xmltree.Element {
	t.Helper()
	e, err := xmltree.Parse([]byte(xml), 100)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestEveryFieldSurvivesInCanonicalForm(t *testing.T) {
	for _, sample := range protocoltest.Samples() {
		t.Run(sample.Name, func(t *testing.T) {
			e := parse(t, string(sample.XML))
			if canonical := e.Canonical(); !bytes.Equal(canonical, sample.XML) {
				t.Errorf("written\n%s\ncanonical\n%s", sample.XML, canonical)
			}
			got, err := sample.Read(e)
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(sample.Message, got, protocmp.Transform()); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestSearchAsOtherToolsWriteIt(t *testing.T) {
	for _, xml := range []string{
		`<Search xmlns="urn:ecl:protocol:1"><Query>plate tectonics</Query></Search>`,
		`<e:Search xmlns:e="urn:ecl:protocol:1" syntax="keywords" full=" 0 " offset="+0">
		   <e:Query><![CDATA[plate]]> tectonics</e:Query>
		   <x:Note xmlns:x="urn:example"/>
		 </e:Search>`,
	} {
		got, err := protocol.Search.ReadRequest(parse(t, xml))
		if err != nil || got.Query != "plate tectonics" || got.Count != nil || got.Full {
			t.Errorf("%s\ngave %v, %v", xml, got, err)
		}
	}
}

func TestMistakesInARequestAreNamed(t *testing.T) {
	const open = `<Search xmlns="urn:ecl:protocol:1"`
	for xml, want := range map[string]string{
		`<Search><Query>a</Query></Search>`: "namespace urn:ecl:protocol:1",
		open + `/>`:                         "Query is missing",
		open + `><Query>a</Query><Query>b</Query></Search>`:          "given 2 times",
		open + `><Query>a <b>c</b></Query></Search>`:                 "takes text",
		open + `><Query>a</Query><Filtre/></Search>`:                 `unknown element "Filtre"`,
		open + `><Query>a</Query><count>5</count></Search>`:          `unknown element "count"`,
		open + `><Query>a</Query><Facet xmlns="">x</Facet></Search>`: `unknown element "Facet"`,
		open + ` cuont="5"><Query>a</Query></Search>`:                `unknown attribute "cuont"`,
		open + ` count="-1"><Query>a</Query></Search>`:               "whole number",
		open + ` offset="2147483648"><Query>a</Query></Search>`:      "whole number",
		open + ` sort="best"><Query>a</Query></Search>`:              "relevance, title, newest, oldest",
		open + ` full="yes"><Query>a</Query></Search>`:               "true or false",
	} {
		_, err := protocol.Search.ReadRequest(parse(t, xml))
		if !fault.Is(err, fault.BadRequest) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngave %v, want %q", xml, err, want)
		}
	}
}

func TestResponseOfALaterRelease(t *testing.T) {
	got, err := protocol.Explain.ReadResponse(parse(t, `<ExplainResponse xmlns="urn:ecl:protocol:1" later="1">
		<Provider id="p"><Later/><Operation>Alert</Operation><Operation>Search</Operation></Provider></ExplainResponse>`))
	if err != nil || len(got.Providers[0].Operations) != 1 || protocol.OperationName(got.Providers[0].Operations[0]) != "Search" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestScoresAreFinite(t *testing.T) {
	for score, ok := range map[string]bool{"1.5e3": true, "NaN": false, "INF": false, "1e999": false} {
		_, err := protocol.Search.ReadResponse(parse(t,
			`<SearchResponse xmlns="urn:ecl:protocol:1" total="1"><Result id="a" score="`+score+`"/></SearchResponse>`))
		if (err == nil) != ok {
			t.Errorf("score %s: %v", score, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	samples := protocoltest.Samples()
	for i, sample := range samples {
		f.Add(uint(i), sample.XML)
	}
	f.Fuzz(func(t *testing.T, i uint, xml []byte) {
		e, err := xmltree.Parse(xml, 100)
		if err != nil {
			return
		}
		if _, err := samples[i%uint(len(samples))].Read(e); err != nil && !fault.Is(err, fault.BadRequest) {
			t.Errorf("not a BadRequest: %v", err)
		}
	})
}
