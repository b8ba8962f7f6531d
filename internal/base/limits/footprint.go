package limits

import (
	"google.golang.org/protobuf/proto"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Footprint estimates the memory that a record takes. Each of its values takes some, however short.
func Footprint(r *eclv1.Record) Bytes {
	const fixed, perValue = 600, 16
	values := len(r.GetOtherTitles()) + len(r.GetSubjects()) + len(r.GetCreators()) + len(r.GetLanguages()) + len(r.GetTypes()) +
		len(r.GetFormats()) + len(r.GetIdentifiers()) + len(r.GetLevels()) + len(r.GetAudiences())
	return Bytes(fixed + proto.Size(r) + perValue*values)
}
