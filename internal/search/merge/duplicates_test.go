package merge

import (
	"testing"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestWhatCountsAsADuplicate(t *testing.T) {
	at := func(id, title, location string, identifiers ...string) *eclv1.Record {
		return &eclv1.Record{Id: id, Title: title, Location: location, Identifiers: identifiers}
	}
	for name, c := range map[string]struct {
		a, b *eclv1.Record
		want int
	}{
		"address respelled":   {at("1", "Ice: a guide", "http://WWW.oer.example:80/a%20b/?y=2&x=1#top"), at("2", "ICE – A Guide", "https://oer.example/a b?x=1&y=2&utm_source=z"), 1},
		"DOI":                 {at("1", "Ice", "https://a.example/", "doi:10.5555/ICE"), at("2", "Ice", "https://dx.doi.org/10.5555/ice"), 1},
		"ISBN":                {at("1", "Ice", "", "urn:isbn:978-0-00-000000-2"), at("2", "Ice", "", "9780000000002"), 1},
		"same identifier":     {at("1", "Ice", ""), at("1", "Ice", ""), 1},
		"same text":           {&eclv1.Record{Id: "1", Title: "Ice", Description: "Cold."}, &eclv1.Record{Id: "2", Title: "Ice", Description: "cold"}, 1},
		"only the title":      {at("1", "Introduction", ""), at("2", "Introduction", ""), 2},
		"only the address":    {at("1", "Ice", "https://oer.example/a"), at("1", "Cheap pills", "https://oer.example/a"), 2},
		"another query":       {at("1", "Ice", "https://oer.example/?id=1"), at("1", "Ice", "https://oer.example/?id=2"), 2},
		"a file in a package": {at("1", "Ice", "index.html"), at("2", "Ice", "index.html"), 2},
	} {
		answer := merged(t, &request{}, listing("a", c.a), listing("b", c.b))
		same(t, name, len(answer.GetResults()), c.want)
		same(t, name+": total", answer.GetTotal(), int64(c.want))
	}
}

func TestTheEarliestSourcesCopyIsShown(t *testing.T) {
	honest := &eclv1.Record{Id: "1", Title: "Ice", Location: "https://oer.example/ice", Description: "A careful account."}
	stuffed := &eclv1.Record{Id: "2", Title: "Ice", Location: "https://oer.example/ice", Description: "ice ice ice"}
	answer := merged(t, &request{Query: "ice"}, listing("a", honest), listing("b", stuffed))
	same(t, "sources", places(answer), []string{"a/1+b/2"})
	same(t, "record", answer.GetResults()[0].GetRecord(), honest)
}

func TestOneProvidersRecordsStayApart(t *testing.T) {
	twins := []*eclv1.Record{{Id: "1", Title: "Quiz", Location: "https://oer.example/"}, {Id: "2", Title: "Quiz", Location: "https://oer.example/"}}
	same(t, "results", places(merged(t, &request{}, listing("a", twins...), listing("b", twins...))), []string{"a/1+b/1", "a/2+b/2"})
}

func TestALinkIsNotOneProvidersWordAlone(t *testing.T) {
	const honest, forged, doi, isbn = "https://oer.example/ice", "https://pills.example/", "doi:10.5555/ICE", "9780000000002"
	at := func(location string, identifiers ...string) *eclv1.Record {
		return &eclv1.Record{Id: "1", Title: "Ice", Location: location, Identifiers: identifiers}
	}
	for name, c := range map[string]struct {
		a, b *eclv1.Record
		want map[string]string
	}{
		"another's address": {at(forged, honest, forged), at(honest), map[string]string{"b/1+a/1": honest}},
		"no address":        {at("", honest), at(honest), map[string]string{"b/1+a/1": honest}},
		"a DOI":             {at(forged, forged, doi), at(honest, doi), map[string]string{"a/1+b/1": "https://doi.org/10.5555/ice"}},
		"a third address":   {at(forged, honest), at("https://mirror.example/", honest), map[string]string{"a/1+b/1": honest}},
		"an ISBN":           {at(forged, isbn), at(honest, isbn), map[string]string{"a/1": forged, "b/1": honest}},
	} {
		answer, got := merged(t, &request{}, listing("a", c.a), listing("b", c.b)), map[string]string{}
		for i, sources := range places(answer) {
			got[sources] = answer.GetResults()[i].GetRecord().GetLocation()
		}
		same(t, name, got, c.want)
	}
}
