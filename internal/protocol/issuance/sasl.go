package issuance

import (
	"errors"
	"io"
	"strings"

	"github.com/xdg-go/scram"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/directory"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The SASL mechanisms of the ca. The last two take one message: the token.
const (
	MechanismPlain    = "PLAIN"
	MechanismSCRAM    = "SCRAM-SHA-256"
	MechanismKerberos = "ECL-KERBEROS"
	MechanismSAML     = "ECL-SAML"
)

type loginStream = eclv1.CAService_LoginClient

// errKeyFirst is the answer of a ca that does not know csr_follows. It has looked at no credential.
var errKeyFirst = errors.New("the ca needs the key before the credentials")

// step sends one message of a SASL exchange and returns the answer.
func step(stream loginStream, request *eclv1.LoginRequest) (*eclv1.LoginResponse, error) {
	// EOF means that the server has ended the call, and Recv will say why.
	if err := stream.Send(request); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if request.GetCsrFollows() {
		if _, err := stream.Recv(); fault.Is(err, fault.BadRequest) {
			return nil, errKeyFirst
		} else if err != nil {
			return nil, err
		}
	}
	return stream.Recv()
}

// plain is the message of RFC 4616, with no separate identity to act as.
func plain(user, password string) []byte {
	return []byte("\x00" + user + "\x00" + password)
}

// exchangeSCRAM runs RFC 5802, in which the server also proves that it knows the verifier.
func exchangeSCRAM(stream loginStream, first *eclv1.LoginRequest, user, password string) (*eclv1.LoginResponse, error) {
	client, err := scram.SHA256.NewClientUnprepped(strings.TrimSpace(user), directory.PreparePassword(password), "")
	if err != nil {
		return nil, err
	}
	conversation := client.NewConversation()
	request, response := first, (*eclv1.LoginResponse)(nil)
	for {
		message, err := conversation.Step(string(response.GetData()))
		if err != nil {
			return nil, fault.Wrap(err, fault.FailedCheck, "the ca did not prove that it knows this user's password")
		}
		if conversation.Done() {
			return response, nil
		}
		request.Data = []byte(message)
		if response, err = step(stream, request); err != nil {
			return nil, err
		}
		request = &eclv1.LoginRequest{}
	}
}
