package security_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const packageSize = 300_000

// content is the same bytes each time.
func content(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }

func declare(size int64) *eclv1.Package {
	hash := sha256.New()
	_, _ = io.Copy(hash, content(size))
	return &eclv1.Package{FileName: "course.zip", Size: size, Sha256: hash.Sum(nil)}
}

// trade takes a package, and delivers what deliver makes of the size under the same declaration.
func trade(deliver func(int64) io.Reader) func(context.Context, *security.Admission) (*soap.Response, error) {
	return func(ctx context.Context, a *security.Admission) (*soap.Response, error) {
		request, err := protocol.Submit.ReadRequest(a.Payload)
		if err != nil {
			return nil, err
		}
		received, err := a.Package(protocol.Content(a.Payload), request.GetPackage())
		if err != nil {
			return nil, err
		}
		if _, err := io.Copy(io.Discard, received); err != nil {
			return nil, err
		}
		delivery := &eclv1.RequestResponse{Record: &eclv1.Record{Id: "1", Package: request.GetPackage()}, Attached: true}
		return a.Reply(ctx, protocol.Request.WriteResponse(delivery), deliver(request.GetPackage().GetSize()))
	}
}

func (s site) submission(declared *eclv1.Package, attachment io.Reader) security.Call {
	call := s.Search()
	call.Action, call.Attachment = protocol.Submit.Action(), attachment
	call.Body = protocol.Submit.WriteRequest(&eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Package: declared})
	return call
}

func submit(ctx context.Context, client *security.Client, call security.Call, declared *eclv1.Package) error {
	reply, err := client.Call(ctx, call)
	if err != nil {
		return err
	}
	defer reply.Close()
	delivered, err := reply.Package(protocol.Content(reply.Payload), declared)
	if err == nil {
		_, err = io.Copy(io.Discard, delivered)
	}
	return err
}

func altered(size int64) io.Reader { return io.MultiReader(strings.NewReader("x"), content(size-1)) }

func TestPackagesShareTheMessagesProtection(t *testing.T) {
	declared := declare(packageSize)
	for name, o := range map[string]options{
		"signed":    {Profile: federated, Signed: true},
		"encrypted": {Profile: federated, Signed: true, Encrypted: true, Conversation: true},
	} {
		t.Run(name, func(t *testing.T) {
			o.Handle = trade(content)
			s := start(t, o)
			send := func(attachment io.Reader) error {
				return submit(t.Context(), s.Client, s.submission(declared, attachment), declared)
			}
			s.accepts("both ways", send(content(packageSize)))
			s.refuses("other bytes", send(altered(packageSize)), fault.FailedCheck, "SHA-256")
			s.refuses("too few", send(content(packageSize-1)), fault.FailedCheck, "SHA-256")
			s.refuses("too many", send(content(packageSize+1)), fault.FailedCheck, "SHA-256")

			o.Handle = trade(altered)
			s = start(t, o)
			s.refuses("other bytes delivered", send(content(packageSize)), fault.FailedCheck, "SHA-256")
		})
	}
}

func TestAnEncryptedMessagesPackageIsEncrypted(t *testing.T) {
	s := start(t, options{Profile: federated, Signed: true, Encrypted: true, Handle: trade(content)})
	declared := declare(packageSize)
	plain, _ := io.ReadAll(content(packageSize))
	send := func(encrypt bool) (*soap.Reply, error) {
		m := s.message(s.submission(declared, nil))
		m.Recipient = s.PNC.Certificate
		secured, err := m.Secure()
		s.accepts("securing", err)
		attachment := content(packageSize)
		if encrypt {
			attachment = secured.Key.EncryptAttachment(attachment)
		}
		return s.Client.SOAP.Post(t.Context(), s.Provider.GetEndpoint(), soap.V11, "", secured.Envelope, attachment)
	}
	_, err := send(false)
	s.refuses("in the clear", err, fault.WeakProtection, "attachment must be too")
	reply, err := send(true)
	s.accepts("encrypted", err)
	defer reply.Attachment.Close()
	if wire, _ := io.ReadAll(reply.Attachment); len(wire) < packageSize || bytes.Contains(wire, plain[:16]) {
		t.Errorf("the delivery's %d bytes are not the package encrypted", len(wire))
	}
}

// BenchmarkPackage sends the largest package each way. Its allocation shows that nothing is held whole.
func BenchmarkPackage(b *testing.B) {
	const size = 1<<30 - 1<<20
	s := start(b, options{Profile: federated, Signed: true, Encrypted: true, Handle: trade(content)})
	declared := declare(size)
	b.SetBytes(2 * size)
	b.ReportAllocs()
	for b.Loop() {
		s.accepts("both ways", submit(b.Context(), s.Client, s.submission(declared, content(size)), declared))
	}
}
