package registry

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol/uddi"
)

func TestFind(t *testing.T) {
	w := newWorld(t)
	r := w.start()
	const http, soap = "uddi:uddi.org:transport:http", "uddi:uddi.org:protocol:soap"
	bag := func(values ...uddi.Token) (c uddi.Categories) {
		for _, value := range values {
			set, value, _ := strings.Cut(string(value), "=")
			c.References = append(c.References, uddi.Reference{TModel: uddi.Key("uddi:ecl.example:v1:" + set), Value: uddi.Token(value)})
		}
		return c
	}
	keyword := func(name uddi.Token) uddi.Categories {
		return uddi.Categories{References: []uddi.Reference{{TModel: uddi.TModelKeywords, Name: name, Value: "v"}}}
	}
	group := func(values ...uddi.Token) uddi.Categories {
		return uddi.Categories{Groups: []uddi.Group{{TModel: http, References: bag(values...).References}}}
	}
	speaking := func(c uddi.Categories, keys ...uddi.Key) []uddi.Binding {
		b := uddi.Binding{AccessPoint: uddi.Address{Value: "https://a.example/"}, Categories: c}
		for _, key := range keys {
			b.Instances = append(b.Instances, uddi.Instance{TModel: key})
		}
		return []uddi.Binding{b}
	}
	ann := r.login("ann")
	north, err := r.saveBusiness(ann, uddi.Business{Names: named("North"), Identifiers: bag("id=n").References, Services: []uddi.Service{
		{Names: named("Atlas"), Categories: bag("category=maps", "profile=open"), Bindings: speaking(bag("category=fast"), http, soap)},
		{Names: []uddi.Text{{Lang: "fr-CA", Value: "École"}}, Categories: bag("category=art", "profile=open"), Bindings: speaking(bag(), http)},
		{Names: named("books 100%"), Categories: keyword("subject")},
	}})
	w.must(err)
	_, err = r.saveBusiness(ann, uddi.Business{Names: named("South"), Categories: bag("category=maps"), Services: []uddi.Service{
		{Names: named("Charts"), Categories: join(bag("category=maps"), group("category=a", "category=b"))},
	}})
	w.must(err)

	for _, tc := range []struct {
		kind, qualifiers string
		find             uddi.Find
		want             string
	}{
		{"service", "", uddi.Find{}, "Atlas|Charts|books 100%|École"},
		{"service", "sortByNameDesc caseInsensitiveSort", uddi.Find{}, "École|Charts|books 100%|Atlas"},
		{"service", "", uddi.Find{ListHead: 2, MaxRows: new(2)}, "Charts|books 100%"},
		{"service", "", uddi.Find{ListHead: 9}, ""},
		{"service", "", uddi.Find{BusinessKey: uddi.Key(strings.ToUpper(string(north.Key)))}, "Atlas|books 100%|École"},
		{"service", "", uddi.Find{Names: named("Atlas", "Charts", "%")}, "Atlas|Charts"},
		{"service", "exactMatch", uddi.Find{Names: named("atlas")}, ""},
		{"service", "caseInsensitiveMatch diacriticInsensitiveMatch", uddi.Find{Names: named("ECOLE")}, "École"},
		{"service", "uddi:uddi.org:findqualifier:approximatematch", uddi.Find{Names: named("_t%", `%\%`)}, "Atlas|books 100%"},
		{"service", "approximateMatch", uddi.Find{Names: []uddi.Text{{Lang: "FR", Value: "%"}}}, "École"},
		{"service", "", uddi.Find{Categories: bag("category=maps", "profile=open")}, "Atlas"},
		{"service", "orAllKeys", uddi.Find{Categories: bag("category=maps", "profile=open")}, "Atlas|Charts|École"},
		{"service", "orLikeKeys", uddi.Find{Categories: bag("category=maps", "category=art", "profile=open")}, "Atlas|École"},
		{"service", "", uddi.Find{Categories: keyword("subject")}, "books 100%"},
		{"service", "", uddi.Find{Categories: keyword("level")}, ""},
		{"service", "", uddi.Find{Categories: group("category=b")}, "Charts"},
		{"service", "", uddi.Find{Categories: group("category=b", "category=maps")}, ""},
		{"service", "", uddi.Find{Categories: bag("category=maps", "category=fast")}, ""},
		{"service", "combineCategoryBags", uddi.Find{Categories: bag("category=maps", "category=fast")}, "Atlas"},
		{"service", "bindingSubset", uddi.Find{Categories: bag("category=fast")}, "Atlas"},
		{"service", "", uddi.Find{TModels: &uddi.TModelBag{Keys: []uddi.Key{http, soap}}}, "Atlas"},
		{"service", "orAllKeys", uddi.Find{TModels: &uddi.TModelBag{Keys: []uddi.Key{http, soap}}}, "Atlas|École"},
		{"service", "", uddi.Find{FindTModel: &uddi.Find{Names: named("uddi-org:http")}}, "Atlas|École"},
		{"service", "", uddi.Find{FindTModel: &uddi.Find{Names: named("none")}}, ""},
		{"business", "", uddi.Find{Categories: bag("category=maps")}, "South:1"},
		{"business", "serviceSubset", uddi.Find{Categories: bag("category=maps")}, "North:1|South:1"},
		{"business", "", uddi.Find{Identifiers: bag("id=n", "id=s").References}, "North:3"},
		{"business", "andAllKeys", uddi.Find{Identifiers: bag("id=n", "id=s").References}, ""},
		{"business", "", uddi.Find{TModels: &uddi.TModelBag{Keys: []uddi.Key{http}}}, "North:2"},
		{"tModel", "approximateMatch", uddi.Find{Names: named("ecl:pro%")}, "ecl:profile|ecl:protection|ecl:provider"},
	} {
		tc.find.Qualifiers = &uddi.Qualifiers{}
		for name := range strings.FieldsSeq(tc.qualifiers) {
			tc.find.Qualifiers.Names = append(tc.find.Qualifiers.Names, uddi.Token(name))
		}
		var found uddi.Infos
		w.must(r.call("find_"+tc.kind, tc.find, &found))
		var got []string
		for _, s := range found.Services {
			got = append(got, string(s.Names[0].Value))
		}
		for _, b := range found.Businesses {
			got = append(got, fmt.Sprintf("%s:%d", b.Names[0].Value, len(b.Services)))
		}
		for _, m := range found.TModels {
			got = append(got, string(m.Name.Value))
		}
		if strings.Join(got, "|") != tc.want || found.Page.Included != len(got) {
			t.Errorf("%s: got %q, want %q", uddi.Marshal("find_"+tc.kind, tc.find), got, tc.want)
		}
	}

	var bindings uddi.Entities
	w.must(r.call("find_binding", uddi.Find{TModels: &uddi.TModelBag{Keys: []uddi.Key{soap}}}, &bindings))
	if len(bindings.Bindings) != 1 || bindings.Bindings[0].ServiceKey != north.Services[0].Key {
		t.Errorf("got %v", bindings.Bindings)
	}

	qualified := func(names ...uddi.Token) uddi.Find { return uddi.Find{Qualifiers: &uddi.Qualifiers{Names: names}} }
	w.refused(r.call("find_service", qualified("signaturePresent"), nil), fault.Unsupported, "signaturePresent")
	w.refused(r.call("find_service", qualified("exactMatch", "approximateMatch"), nil), fault.BadRequest, "exclude each other")
	w.refused(r.call("find_service", uddi.Find{BusinessKey: "uddi:none"}, nil), fault.NotFound, "uddi:none")
	w.refused(r.call("find_service", uddi.Find{Names: make([]uddi.Text, 64)}, nil), fault.LimitExceeded, "query_clauses")
	w.refused(r.call("get_serviceDetail", uddi.Keys{Services: make([]uddi.Key, 201)}, nil), fault.LimitExceeded, "page_size")
	w.refused(r.call("get_serviceDetail", uddi.Keys{Businesses: []uddi.Key{north.Key}}, nil), fault.BadRequest, "one or more serviceKey")
	w.refused(r.call("find_relatedBusinesses", uddi.Keys{}, nil), fault.Unsupported, "find_relatedBusinesses")
}

func TestLikeAgreesWithRegularExpressions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	atoms := [][2]string{{"a", "a"}, {"é", "é"}, {"%", ".*"}, {"_", "."}, {`\%`, "%"}, {`\_`, "_"}, {`\\`, `\\`}}
	for range 5000 {
		var pattern, expression string
		var text []rune
		for range random.IntN(5) {
			atom := atoms[random.IntN(len(atoms))]
			pattern, expression = pattern+atom[0], expression+atom[1]
		}
		for range random.IntN(5) {
			text = append(text, []rune(`aaé%_\`)[random.IntN(6)])
		}
		if want := regexp.MustCompile("^" + expression + "$").MatchString(string(text)); like([]rune(pattern), text) != want {
			t.Fatalf("%q like %q: want %t", string(text), pattern, want)
		}
	}
}
