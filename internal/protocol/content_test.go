package protocol_test

import (
	"crypto/sha256"
	"io"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestDeliveredPackageIsTheOneDescribed(t *testing.T) {
	digest := sha256.Sum256([]byte("package"))
	payload := parse(t, string(protocol.Request.WriteResponse(&eclv1.RequestResponse{
		Record: &eclv1.Record{Id: "a", Package: &eclv1.Package{Size: 7, Sha256: digest[:]}}, Attached: true,
	})))
	for sent, genuine := range map[string]bool{"package": true, "packagE": false, "pack": false, "packages": false} {
		_, content, err := protocol.ReadDelivery(payload, io.NopCloser(strings.NewReader(sent)))
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(content)
		if genuine && (err != nil || string(got) != sent) || !genuine && !fault.Is(err, fault.FailedCheck) {
			t.Errorf("%q: read %q, %v", sent, got, err)
		}
	}
}
