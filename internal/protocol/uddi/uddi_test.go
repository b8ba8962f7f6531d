package uddi

import (
	"crypto/x509"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func description() *eclv1.ProviderDescription {
	return &eclv1.ProviderDescription{
		Id: "urn:ecl:provider:north.example:library", Title: "Bibliothèque <du> Nord", Summary: strings.Repeat("Cartes & plans. ", 40) + "Fin.",
		Endpoint: "https://library.north.example/ecl", Certificate: []byte{1, 2, 3}, SignupUrl: "https://north.example/?a&b",
		Operations: []eclv1.Operation{eclv1.Operation_OPERATION_EXPLAIN, eclv1.Operation_OPERATION_SEARCH},
		Profile:    eclv1.Profile_PROFILE_USERNAME, Protection: &eclv1.Protection{Signed: true, Encrypted: true}, SecureConversation: true,
		RequiredAttributes: []string{"mail", "ou"}, Categories: []string{"géographie"},
		Proof: &eclv1.DescriptionProof{Statement: []byte(strings.Repeat("more than one instanceParms holds. ", 200)), Signature: []byte{4, 5}},
	}
}

func readStrict(document string, message any) error {
	element, err := xmltree.Parse([]byte(document), 100)
	if err != nil {
		return err
	}
	return UnmarshalStrict(element, message)
}

func TestDescriptionSurvivesTheWire(t *testing.T) {
	var saved Entities
	if err := readStrict(string(Marshal("save_service", Entities{Services: []Service{ProviderService(description())}})), &saved); err != nil {
		t.Fatal(err)
	}
	got, err := saved.Services[0].Registration()
	if diff := cmp.Diff(description(), got.GetDescription(), protocmp.Transform()); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestNothingIsSilentlyDropped(t *testing.T) {
	const binding = `<bindingTemplates><bindingTemplate><accessPoint>a</accessPoint>%</bindingTemplate></bindingTemplates>`
	for content, refusal := range map[string]string{
		`<name xml:lang="fr-CA"> a  b </name><categoryBag/>`:             "",
		`<name>` + strings.Repeat("é", 255) + `</name>`:                  "",
		`<name>` + strings.Repeat("é", 256) + `</name>`:                  "longer than the 255",
		`<name xml:lang="not a tag">a</name>`:                            "language tag",
		`<name/>`:                                                        "missing or empty",
		`<title>a</title>`:                                               `"title"`,
		`<name xmlns="urn:other">a</name>`:                               `"name"`,
		`<Signature xmlns="urn:dsig"><v>a</v></Signature>`:               `"Signature"`,
		`<bindingTemplates><tModel>a</tModel></bindingTemplates>`:        "does not follow",
		`<bindingTemplates><bindingTemplate/></bindingTemplates>`:        "accessPoint",
		strings.Replace(binding, "%", "<accessPoint>b</accessPoint>", 1): `"accessPoint"`,
		strings.Replace(binding, "%", "", 1):                             "",
	} {
		err := readStrict(`<save_service xmlns="`+Namespace+`"><businessService>`+content+`</businessService></save_service>`, &Entities{})
		if (err == nil) != (refusal == "") || err != nil && !strings.Contains(err.Error(), refusal) {
			t.Errorf("%.80s: got %v, want %q", content, err, refusal)
		}
	}
}

func TestUnsoundProviders(t *testing.T) {
	add := func(set Key, value Token) func(*Service) {
		return func(s *Service) {
			s.Categories.References = append(s.Categories.References, Reference{TModel: set, Value: value})
		}
	}
	for name, spoil := range map[string]func(*Service){
		"two IDs":            add(TModelID, "urn:ecl:provider:south.example:library"),
		"two profiles":       add(TModelProfile, "anonymous"),
		"unknown operation":  add(TModelOperation, "Alert"),
		"unknown protection": add(TModelProtection, "sealed"),
		"no categories":      func(s *Service) { s.Categories = Categories{} },
		"two endpoints":      func(s *Service) { s.Bindings = append(s.Bindings, s.Bindings[0]) },
		"no PNC":             func(s *Service) { s.Bindings[0].Instances[0].Details = nil },
		"script as sign-up":  func(s *Service) { s.Bindings[0].Instances[0].Details.Overviews[0].URL.Value = "javascript:alert(1)" },
	} {
		s := ProviderService(description())
		spoil(&s)
		if _, err := s.Registration(); !fault.Is(err, fault.BadRequest) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestMatches(t *testing.T) {
	for text, want := range map[string]bool{
		"": true, "BIBLIOTHEQUE plans": true, "geogr": true, "library@north.example": true, description().Id: true,
		"plans south": false, "provider": false,
	} {
		if Matches(description(), text) != want {
			t.Errorf("%q: want %t", text, want)
		}
	}
}

func anyone(*x509.Certificate) error { return nil }

func TestCredential(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	ec, err := pki.SelfSigned("ec", pkitest.ECKey(t), pki.ValidFor(now, time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	rsa := pkitest.New(t).North.PNC("library", "https://north.example/")
	for _, pnc := range []pki.Identity{ec, rsa} {
		cred, _ := SignCredential(pnc, "https://registry.example/", now)
		got, err := ParseCredential(cred, anyone)
		if err != nil || got.Registry != "https://registry.example/" || !got.Created.Equal(now) || !got.Certificate.Equal(pnc.Certificate) {
			t.Fatalf("got %+v, %v", got, err)
		}
		other := base64.StdEncoding.EncodeToString(pkitest.New(t).Root.Certificate.Raw)
		for i, value := range []string{"ecl-pnc-2", "https://other.example/", "1800000001", strings.Repeat("n", 26), other, "AAAA"} {
			fields := strings.Split(cred, " ")
			fields[i] = value
			if _, err := ParseCredential(strings.Join(fields, " "), anyone); !fault.Is(err, fault.FailedAuthentication) {
				t.Errorf("field %d changed: got %v", i, err)
			}
		}
	}
}

// What is accepted is written in a form that is accepted too, and reads the same.
func FuzzRequests(f *testing.F) {
	f.Add(string(Marshal("save_service", Entities{Services: []Service{ProviderService(description())}})))
	f.Add("ecl-pnc-1 https://a.example/ 1 aaaaaaaaaaaaaaaa AAAA AAAA")
	f.Fuzz(func(t *testing.T, input string) {
		if _, err := ParseCredential(input, anyone); err == nil {
			t.Error("a forged credential was accepted")
		}
		var first, second Entities
		if readStrict(input, &first) != nil {
			return
		}
		for _, s := range first.Services {
			_, _ = s.Registration()
		}
		written := string(Marshal("save", first))
		if err := readStrict(written, &second); err != nil || written != string(Marshal("save", second)) {
			t.Errorf("%s reads differently: %v", written, err)
		}
	})
}
