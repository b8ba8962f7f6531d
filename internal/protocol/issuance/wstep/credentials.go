package wstep

import (
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
)

const (
	passwordText    = wssPrefix + "username-token-profile-1.0#PasswordText"
	kerberosProfile = "http://docs.oasis-open.org/wss/oasis-wss-kerberos-token-profile-1.1"
	kerberosType    = kerberosProfile + "#Kerberosv5_AP_REQ"
	kerberosGSSType = kerberosProfile + "#GSS_Kerberosv5_AP_REQ"
	// The Response goes as bytes, because its signature must outlive the journey.
	samlResponseType = eclURI + "#SAMLResponse"
)

// Credentials are the one token in the Security header of an Issue request.
type Credentials struct {
	User, Password string
	SAMLResponse   []byte
	Kerberos       []byte
}

// Header returns the Security header block.
func (c Credentials) Header() []byte {
	var w xmltree.Writer
	w.Open(wsse, "Security")
	switch {
	case len(c.SAMLResponse) > 0:
		writeToken(&w, samlResponseType, c.SAMLResponse)
	case len(c.Kerberos) > 0:
		writeToken(&w, kerberosType, c.Kerberos)
	default:
		w.Open(wsse, "UsernameToken")
		w.Leaf(wsse, "Username", c.User)
		w.Open(wsse, "Password")
		w.Attr("Type", passwordText)
		w.Text(c.Password)
	}
	return w.Bytes()
}

// ReadCredentials finds the credentials in a message.
func ReadCredentials(envelope *soap.Envelope) (c Credentials, err error) {
	var tokens []*xmltree.Element
	for _, security := range envelope.Header.Children(securityURI, "Security") {
		if envelope.ForUs(security) {
			tokens = append(tokens, security.Children(securityURI, "UsernameToken")...)
			tokens = append(tokens, security.Children(securityURI, "BinarySecurityToken")...)
		}
	}
	if len(tokens) != 1 {
		return c, fault.New(fault.FailedAuthentication, "the Security header must hold one UsernameToken, Kerberos token or SAML response")
	}
	token := tokens[0]
	switch valueType := token.Attr("ValueType"); {
	case token.Local == "UsernameToken":
		password := token.Only(securityURI, "Password")
		if kind := password.Attr("Type"); kind != "" && kind != passwordText {
			return c, fault.New(fault.Unsupported, "a password digest cannot be checked; send PasswordText, over HTTPS")
		}
		c.User, c.Password = token.Only(securityURI, "Username").Text(), password.Text()
	case valueType == samlResponseType:
		c.SAMLResponse, err = readToken(token.Parent(), valueType)
	case valueType == kerberosType || valueType == kerberosGSSType:
		c.Kerberos, err = readToken(token.Parent(), valueType)
	default:
		err = fault.New(fault.Unsupported, "a token to log in with has the ValueType %s or %s", kerberosType, samlResponseType)
	}
	return c, err
}
