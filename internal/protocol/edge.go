package protocol

import (
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The operations that only a client-edge offers.
var (
	Login = Operation[eclv1.EdgeServiceLoginRequest, eclv1.EdgeServiceLoginResponse]{
		"Login", loginRequest, loginResponse,
	}
	Logout = Operation[eclv1.EdgeServiceLogoutRequest, eclv1.EdgeServiceLogoutResponse]{
		"Logout", empty[eclv1.EdgeServiceLogoutRequest], empty[eclv1.EdgeServiceLogoutResponse],
	}
	FindProviders = Operation[eclv1.FindProvidersRequest, eclv1.FindProvidersResponse]{
		"FindProviders", findProvidersRequest, findProvidersResponse,
	}
	UpdateProvider = Operation[eclv1.UpdateProviderRequest, eclv1.UpdateProviderResponse]{
		"UpdateProvider", updateProviderRequest, updateProviderResponse,
	}
	Disclose = Operation[eclv1.DiscloseRequest, eclv1.DiscloseResponse]{
		"Disclose", discloseRequest, discloseResponse,
	}
)

func loginRequest(b *binder, r *eclv1.EdgeServiceLoginRequest) {
	b.text("User", &r.User)
	b.text("Password", &r.Password)
	base64Binary.text(b, "SAMLResponse", &r.SamlResponse)
	base64Binary.text(b, "Kerberos", &r.Kerberos)
}

func loginResponse(b *binder, r *eclv1.EdgeServiceLoginResponse) {
	b.attr("user", &r.User)
	dateTime.attr(b, "expires", &r.Expires)
	b.requiredText("Token", &r.Token)
}

func findProvidersRequest(b *binder, r *eclv1.FindProvidersRequest) {
	flag.attr(b, "selected", &r.Selected)
	b.query("Text", &r.Text)
}

func findProvidersResponse(b *binder, r *eclv1.FindProvidersResponse) {
	many(b, "Listing", &r.Listings, listing)
}

func listing(b *binder, l *eclv1.Listing) {
	b.attr("name", &l.Name)
	flag.attr(b, "selected", &l.Selected)
	b.attr("account", &l.Account)
	b.attr("shortName", &l.ShortName)
	flag.attr(b, "new", &l.New)
	b.attr("barred", &l.Barred)
	one(b, "Provider", &l.Description, description)
	b.texts("Consent", &l.Consent)
}

func updateProviderRequest(b *binder, r *eclv1.UpdateProviderRequest) {
	b.attr("provider", &r.Provider)
	optionalFlag.attr(b, "selected", &r.Selected)
	one(b, "Account", &r.Account, func(b *binder, a *eclv1.Account) {
		b.text("Username", &a.Username)
		b.text("Password", &a.Password)
	})
	one(b, "Consent", &r.Consent, func(b *binder, c *eclv1.Consent) {
		b.texts("Attribute", &c.Attributes)
	})
}

func updateProviderResponse(b *binder, r *eclv1.UpdateProviderResponse) {
	one(b, "Listing", &r.Listing, listing)
}

func discloseRequest(b *binder, r *eclv1.DiscloseRequest) {
	b.texts("Provider", &r.Providers)
}

func discloseResponse(b *binder, r *eclv1.DiscloseResponse) {
	many(b, "Disclosure", &r.Disclosures, func(b *binder, d *eclv1.Disclosure) {
		b.attr("provider", &d.Provider)
		b.attr("providerFullName", &d.ProviderFullName)
		one(b, "Caller", &d.Caller, caller)
		many(b, "Withheld", &d.Withheld, func(b *binder, w *eclv1.Withheld) {
			b.attr("name", &w.Name)
			b.attr("reason", &w.Reason)
		})
		b.text("Message", &d.Message)
	})
}

func caller(b *binder, c *eclv1.Caller) {
	profile.attr(b, "profile", &c.Profile)
	b.attr("username", &c.Username)
	b.attr("handle", &c.Handle)
	b.attr("member", &c.Member)
	b.attr("role", &c.Role)
	many(b, "Attribute", &c.Attributes, func(b *binder, a *eclv1.Attribute) {
		b.attr("name", &a.Name)
		b.texts("Value", &a.Values)
	})
}

// WriteToken returns the header block that carries a login's token, or nothing for no token.
func WriteToken(token string) []byte {
	if token == "" {
		return nil
	}
	return write("Token", &token, (*binder).content)
}

// ReadToken returns the token in a SOAP header, or "".
func ReadToken(header *xmltree.Element) string { return header.Child(Namespace, "Token").Trimmed() }

// WriteDevice returns the header block that names the device of a login, or nothing for none. It is
// a header because an earlier client-edge refuses what it does not know in the Body.
func WriteDevice(device string) []byte {
	if device == "" {
		return nil
	}
	return write("Device", &device, (*binder).content)
}

// ReadDevice returns the device in a SOAP header, or "".
func ReadDevice(header *xmltree.Element) string { return header.Child(Namespace, "Device").Trimmed() }
