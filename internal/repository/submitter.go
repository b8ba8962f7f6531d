package repository

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/identity/saml"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Submitter is the most lasting name that a provider has for a caller. A federated caller who
// brings no identifier has only a handle, and owns a record for as long as that lasts.
func Submitter(caller *eclv1.Caller) string {
	switch caller.GetProfile() {
	case eclv1.Profile_PROFILE_USERNAME:
		return bus.Digest("username", caller.GetUsername())
	case eclv1.Profile_PROFILE_FEDERATED:
		if id := saml.LastingID(caller.GetAttributes()); id != nil {
			return bus.Digest(id.GetName(), caller.GetMember(), strings.ToLower(id.GetValues()[0]))
		}
		return bus.Digest("handle", caller.GetMember(), caller.GetHandle())
	default:
		return ""
	}
}

// Owns reports whether access is that of the submitter who is kept with a record.
func Owns(access *eclv1.Access, submitter string) bool {
	return submitter != "" && submitter == access.GetSubmitter()
}

// MayAdd reports whether a Submit's access extends to new records in the collection.
func MayAdd(access *eclv1.Access, collection string) bool {
	return Allows(access, collection) || slices.Contains(access.GetOwnCollections(), collection)
}

// MayChange reports whether a Submit's access extends to a record that is in the collection, and is the submitter's.
func MayChange(access *eclv1.Access, collection, submitter string) bool {
	return Allows(access, collection) || Owns(access, submitter) && MayAdd(access, collection)
}
