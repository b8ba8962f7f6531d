package protocol

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestOnlyWhatThePNCSignedAsADescriptionIsOne(t *testing.T) {
	const endpoint = "https://library.north.example/"
	f, now := pkitest.New(t), time.Unix(1_800_000_000, 123)
	pnc, other := f.North.PNC("library", endpoint), f.North.PNC("museum", endpoint)
	described := &eclv1.ProviderDescription{
		Id: pki.ProviderID(f.North.ID, "library"), Title: " Cartes & <plans>\r\n", Endpoint: endpoint, Certificate: pnc.Certificate.Raw,
		Profile: eclv1.Profile_PROFILE_FEDERATED, Protection: &eclv1.Protection{Signed: true},
		Operations: []eclv1.Operation{eclv1.Operation_OPERATION_SEARCH},
	}
	signed, err := SignDescription(described, pnc, now)
	if err != nil {
		t.Fatal(err)
	}
	genuine := signed.GetProof()
	edited := func(old, replacement string) []byte {
		if !bytes.Contains(genuine.GetStatement(), []byte(old)) {
			t.Fatalf("no %s in %s", old, genuine.GetStatement())
		}
		return bytes.Replace(genuine.GetStatement(), []byte(old), []byte(replacement), 1)
	}
	sign := func(by pki.Identity, label string, stated []byte) *eclv1.DescriptionProof {
		signature, err := by.Sign(slices.Concat([]byte(label), stated))
		if err != nil {
			t.Fatal(err)
		}
		return &eclv1.DescriptionProof{Statement: stated, Signature: signature}
	}

	later := edited("</Provider>", `<Operation>Alert</Operation><SecondCertificate curve="P-256">AAAA</SecondCertificate></Provider><More/>`)
	for name, proof := range map[string]*eclv1.DescriptionProof{"as signed": genuine, "a later release's": sign(pnc, statementLabel, later)} {
		got, issued, err := VerifyDescription(proof, pnc.Certificate)
		if err != nil || !proto.Equal(got, described) || !issued.Equal(now) {
			t.Errorf("%s: got %v of %v, %v", name, got, issued, err)
		}
	}
	for name, proof := range map[string]*eclv1.DescriptionProof{
		"none":                 nil,
		"weakened":             {Statement: edited("federated", "anonymous"), Signature: genuine.GetSignature()},
		"without the label":    sign(pnc, "", genuine.GetStatement()),
		"of another provider":  sign(pnc, statementLabel, edited(":library", ":museum")),
		"with another PNC":     sign(pnc, statementLabel, edited("<Certificate>", "<Certificate>AAAA")),
		"without a time":       sign(pnc, statementLabel, edited("issued=", "made=")),
		"of another kind":      sign(pnc, statementLabel, Explain.WriteResponse(&ExplainResponse{Providers: []*eclv1.ProviderDescription{described}})),
		"larger than is taken": sign(pnc, statementLabel, edited("Cartes", strings.Repeat("x", int(MaxDescription)))),
	} {
		if _, _, err := VerifyDescription(proof, pnc.Certificate); !fault.Is(err, fault.InvalidToken) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, _, err := VerifyDescription(genuine, other.Certificate); !fault.Is(err, fault.InvalidToken) {
		t.Errorf("under another provider's PNC: got %v", err)
	}
}
