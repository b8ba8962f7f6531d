package uddi

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/pki"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	signed             = "signed"
	encrypted          = "encrypted"
	secureConversation = "secure-conversation"
	signupUse          = "signup"
)

// MemberKey returns the key of the business that holds a member's providers.
func MemberKey(member string) Key { return Key("uddi:" + member) }

// ProviderKey returns the key of a provider's service.
func ProviderKey(id string) (Key, error) {
	member, name, err := pki.ParseProviderID(id)
	if err != nil {
		return "", InvalidValue.New("%.400s", err)
	}
	return MemberKey(member) + Key(":provider:"+name), nil
}

// ProviderService writes a description as a service, and leaves its keys to the registry.
func ProviderService(d *eclv1.ProviderDescription) Service {
	var s Service
	_, name, _ := pki.ParseProviderID(d.GetId()) // the registry reports a bad ID
	for _, text := range slices.Compact([]Token{cmp.Or(collapse(d.GetTitle()), Token(name)), Token(name)}) {
		if text != "" {
			s.Names = append(s.Names, Text{Value: text})
		}
	}
	s.Descriptions = splitSummary(d.GetSummary())

	add := func(set Key, values ...string) {
		for _, value := range values {
			s.Categories.References = append(s.Categories.References, Reference{TModel: set, Value: collapse(value)})
		}
	}
	add(TModelID, d.GetId())
	add(TModelProfile, strings.ToLower(strings.TrimPrefix(d.GetProfile().String(), "PROFILE_")))
	for _, operation := range d.GetOperations() {
		upper := strings.TrimPrefix(operation.String(), "OPERATION_")
		add(TModelOperation, upper[:1]+strings.ToLower(upper[1:]))
	}
	if d.GetProtection().GetSigned() {
		add(TModelProtection, signed)
	}
	if d.GetProtection().GetEncrypted() {
		add(TModelProtection, encrypted)
	}
	if d.GetSecureConversation() {
		add(TModelProtection, secureConversation)
	}
	add(TModelAttribute, d.GetRequiredAttributes()...)
	add(TModelCategory, d.GetCategories()...)

	provider := Instance{TModel: TModelProvider}
	if len(d.GetCertificate()) > 0 {
		provider.Details = &InstanceDetails{Parameters: base64.StdEncoding.EncodeToString(d.GetCertificate())}
		if d.GetSignupUrl() != "" {
			provider.Details.Overviews = []Overview{{URL: &Address{signupUse, Token(d.GetSignupUrl())}}}
		}
	}
	s.Bindings = List[Binding]{{
		AccessPoint: Address{"endPoint", Token(d.GetEndpoint())},
		Instances:   append(List[Instance]{provider, {TModel: tModelSOAP}}, proofInstances(d.GetProof())...),
	}}
	return s
}

// splitSummary cuts text into descriptions that UDDI can hold, between words where there are any.
func splitSummary(summary string) []Text {
	var parts []Text
	for rest := []rune(collapse(summary)); len(rest) > 0; {
		end := min(len(rest), maxText)
		for i := end; i > 0 && end < len(rest); i-- {
			if rest[i] == ' ' {
				end = i
				break
			}
		}
		parts = append(parts, Text{Value: Token(rest[:end])})
		if rest = rest[end:]; len(rest) > 0 && rest[0] == ' ' {
			rest = rest[1:]
		}
	}
	return parts
}

// Registration reads the provider that a service describes. It returns nil if no binding is
// marked as a provider's. It verifies nothing.
func (s *Service) Registration() (*eclv1.Registration, error) {
	var r *eclv1.Registration
	for _, binding := range s.Bindings {
		for _, instance := range binding.Instances {
			if instance.TModel != TModelProvider {
				continue
			}
			if r != nil {
				return nil, InvalidValue.New("a provider has one endpoint, so only one binding may name %s", TModelProvider)
			}
			r = &eclv1.Registration{Description: &eclv1.ProviderDescription{
				Endpoint: string(binding.AccessPoint.Value), Proof: readProof(binding.Instances),
			}}
			if err := readInstance(r.Description, instance.Details); err != nil {
				return nil, err
			}
		}
	}
	if r == nil {
		return nil, nil
	}
	d := r.Description
	if len(s.Names) > 0 {
		d.Title = string(s.Names[0].Value)
	}
	var summary []string
	for _, text := range s.Descriptions {
		if text.Lang == s.Descriptions[0].Lang {
			summary = append(summary, string(text.Value))
		}
	}
	d.Summary = strings.Join(summary, " ")
	for _, reference := range s.Categories.References {
		if err := readReference(r, reference); err != nil {
			return nil, err
		}
	}
	if d.Id == "" || d.Profile == eclv1.Profile_PROFILE_UNSPECIFIED {
		return nil, InvalidValue.New("a provider's categoryBag needs a value for %s and one for %s", TModelID, TModelProfile)
	}
	return r, nil
}

func readInstance(d *eclv1.ProviderDescription, details *InstanceDetails) (err error) {
	if details == nil || details.Parameters == "" {
		return InvalidValue.New("the provider has no PNC; put it in instanceParms under %s", TModelProvider)
	}
	text := strings.NewReplacer("-----BEGIN CERTIFICATE-----", "", "-----END CERTIFICATE-----", "").Replace(details.Parameters)
	if d.Certificate, err = base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), "")); err != nil {
		return InvalidValue.New("instanceParms under %s must hold one certificate, in base64 or PEM", TModelProvider)
	}
	for _, overview := range details.Overviews {
		if overview.URL == nil || overview.URL.UseType != signupUse {
			continue
		}
		d.SignupUrl = string(overview.URL.Value)
		if !outbound.IsWebAddress(d.SignupUrl) {
			return InvalidValue.New("the sign-up URL must begin with https:// or http://")
		}
	}
	return nil
}

func readReference(r *eclv1.Registration, reference Reference) error {
	d, value, valid := r.Description, string(reference.Value), true
	switch reference.TModel {
	case TModelID:
		valid, d.Id = d.Id == "", value
	case TModelProfile:
		profile := eclv1.Profile(eclv1.Profile_value["PROFILE_"+strings.ToUpper(value)])
		valid, d.Profile = d.Profile == 0 && profile != 0, profile
	case TModelOperation:
		operation := eclv1.Operation(eclv1.Operation_value["OPERATION_"+strings.ToUpper(value)])
		valid, d.Operations = operation != 0, append(d.Operations, operation)
	case TModelProtection:
		valid = readProtection(d, strings.ToLower(value))
	case TModelAttribute:
		d.RequiredAttributes = append(d.RequiredAttributes, value)
	case TModelCategory:
		d.Categories = append(d.Categories, value)
	case TModelAnswers:
		r.Answers = new(value == "true")
	}
	if !valid {
		return InvalidValue.New("%q is repeated or unknown under %s; get_tModelDetail lists the values", value, reference.TModel)
	}
	return nil
}

func readProtection(d *eclv1.ProviderDescription, value string) (known bool) {
	if value == signed || value == encrypted {
		d.Protection = &eclv1.Protection{
			Signed:    d.GetProtection().GetSigned() || value == signed,
			Encrypted: d.GetProtection().GetEncrypted() || value == encrypted,
		}
		return true
	}
	d.SecureConversation = true
	return value == secureConversation
}

// Matches reports whether a provider's ID, title, summary or categories hold every word of text,
// whatever their case and accents.
func Matches(d *eclv1.ProviderDescription, text string) bool {
	words := strings.Fields(strings.ToLower(WithoutAccents(text)))
	if len(words) == 0 {
		return true
	}
	member, name, _ := pki.ParseProviderID(d.GetId())
	about := append([]string{name + "@" + member, d.GetTitle(), d.GetSummary()}, d.GetCategories()...)
	all := strings.ToLower(WithoutAccents(strings.Join(about, " ")))
	return !slices.ContainsFunc(words, func(word string) bool { return word != d.GetId() && !strings.Contains(all, word) })
}

// WithoutAccents returns s without its combining marks.
func WithoutAccents(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFD.String(s))
}
