package connectorcore

import (
	"testing"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func TestRecordedProtectionOutlastsAWeakerOffer(t *testing.T) {
	at := func(endpoint string, protected bool) *eclv1.ProviderDescription {
		return &eclv1.ProviderDescription{
			Endpoint: endpoint, Profile: eclv1.Profile_PROFILE_USERNAME, Protection: &eclv1.Protection{Signed: protected, Encrypted: protected},
		}
	}
	recorded := at("https://south.example/", true)
	if _, err := neverWeaker(recorded, at("http://south.example/", true)); !fault.Is(err, fault.WeakProtection) {
		t.Errorf("plain HTTP in place of HTTPS: got %v", err)
	}
	raised, err := neverWeaker(recorded, at("https://library.south.example/", false))
	if err != nil || !raised.GetProtection().GetSigned() || !raised.GetProtection().GetEncrypted() {
		t.Errorf("an offer of no protection: got %v, %v", raised, err)
	}
}
