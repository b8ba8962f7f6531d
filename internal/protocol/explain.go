package protocol

import (
	"cmp"

	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// ExplainRequest is empty.
type ExplainRequest struct{}

// ExplainResponse holds a provider's own description, or a client-edge's selected providers.
type ExplainResponse struct {
	Providers []*eclv1.ProviderDescription
}

var (
	profile   = enumeration[eclv1.Profile]("", "anonymous", "username", "federated")
	operation = enumeration[eclv1.Operation]("", "Explain", "Search", "Gather", "Submit", "Request")
)

// ProfileName returns the profile as the protocol and the manual spell it.
func ProfileName(p eclv1.Profile) string { return profile.format(p) }

// Security returns a provider's profile and protection in words, or "" if they are not known.
func Security(d *eclv1.ProviderDescription) string {
	text := ProfileName(d.GetProfile())
	if d.GetProtection().GetSigned() {
		text += ", signed"
	}
	if d.GetProtection().GetEncrypted() {
		text += ", encrypted"
	}
	return text
}

// ParseProfile returns the profile with the name, or false.
func ParseProfile(name string) (eclv1.Profile, bool) {
	p, err := profile.parse(name)
	return p, err == nil && name != ""
}

// OperationName returns the operation as the protocol and the manual spell it.
func OperationName(o eclv1.Operation) string { return operation.format(o) }

// DescriptionSize returns the room that a description takes in a message.
func DescriptionSize(d *eclv1.ProviderDescription) limits.Bytes {
	return limits.Bytes(len(write("Provider", d, description)))
}

func explainResponse(b *binder, r *ExplainResponse) {
	many(b, "Provider", &r.Providers, description)
}

func description(b *binder, d *eclv1.ProviderDescription) {
	protection := cmp.Or(d.Protection, &eclv1.Protection{})
	var operations []string
	for _, o := range d.Operations {
		operations = append(operations, operation.format(o))
	}

	b.attr("id", &d.Id)
	b.attr("endpoint", &d.Endpoint)
	profile.attr(b, "profile", &d.Profile)
	flag.attr(b, "signed", &protection.Signed)
	flag.attr(b, "encrypted", &protection.Encrypted)
	flag.attr(b, "secureConversation", &d.SecureConversation)
	b.text("Title", &d.Title)
	b.text("Summary", &d.Summary)
	b.texts("Operation", &operations)
	base64Binary.text(b, "Certificate", &d.Certificate)
	b.texts("RequiredAttribute", &d.RequiredAttributes)
	b.text("SignupURL", &d.SignupUrl)
	b.texts("Category", &d.Categories)
	one(b, "Proof", &d.Proof, func(b *binder, p *eclv1.DescriptionProof) {
		base64Binary.text(b, "Statement", &p.Statement)
		base64Binary.text(b, "SignatureValue", &p.Signature)
	})

	if b.writing() {
		return
	}
	d.Protection = protection
	for _, name := range operations {
		// A later release may offer operations that this one cannot call.
		if o, err := operation.parse(name); err == nil && name != "" {
			d.Operations = append(d.Operations, o)
		}
	}
}
