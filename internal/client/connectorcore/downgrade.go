package connectorcore

import (
	"strings"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// neverWeaker returns what a provider offers, raised to the protection recorded for it.
//
// An offer of less may be a forgery or, if it is signed, a mistake that users would pay for. A provider
// accepts more protection than it asks for, so the flags are simply kept; a weaker profile or the
// loss of TLS cannot be made up for, and is refused.
func neverWeaker(recorded, offered *eclv1.ProviderDescription) (*eclv1.ProviderDescription, error) {
	const remedy = "if that is meant, list it under providers in the configuration, with its profile"
	// The profiles are numbered in order of how much they protect.
	if offered.GetProfile() < recorded.GetProfile() {
		return nil, fault.New(fault.WeakProtection, "%s now offers the %s profile in place of %s; %s", fullName(offered.GetId()),
			protocol.ProfileName(offered.GetProfile()), protocol.ProfileName(recorded.GetProfile()), remedy)
	}
	if usesTLS(recorded) && !usesTLS(offered) {
		return nil, fault.New(fault.WeakProtection, "%s now offers plain HTTP in place of HTTPS; %s", fullName(offered.GetId()), remedy)
	}
	raised := proto.CloneOf(offered)
	raised.Protection = &eclv1.Protection{
		Signed:    offered.GetProtection().GetSigned() || recorded.GetProtection().GetSigned(),
		Encrypted: offered.GetProtection().GetEncrypted() || recorded.GetProtection().GetEncrypted(),
	}
	return raised, nil
}

func usesTLS(d *eclv1.ProviderDescription) bool {
	return strings.HasPrefix(strings.ToLower(d.GetEndpoint()), "https:")
}
