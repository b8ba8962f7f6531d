package uddi

import (
	"encoding/base64"
	"slices"
	"strings"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// A proof travels in instances of the keywords tModel, each with one of these as its description.
// An older registry refuses a tModel that it does not have, but keeps these, and an older client
// passes over them.
const (
	statementPart = "urn:ecl:proof:statement"
	signaturePart = "urn:ecl:proof:signature"
)

func proofInstances(proof *eclv1.DescriptionProof) (instances []Instance) {
	add := func(part Token, value []byte) {
		for piece := range slices.Chunk([]byte(base64.StdEncoding.EncodeToString(value)), longest["instanceParms"]) {
			instances = append(instances, Instance{
				TModel: TModelKeywords, Descriptions: []Text{{Value: part}}, Details: &InstanceDetails{Parameters: string(piece)},
			})
		}
	}
	add(statementPart, proof.GetStatement())
	add(signaturePart, proof.GetSignature())
	return instances
}

// readProof returns nil unless both parts can be read. A registry could as well leave them out.
func readProof(instances []Instance) *eclv1.DescriptionProof {
	read := func(part Token) []byte {
		var pieces []string
		for _, i := range instances {
			if i.TModel == TModelKeywords && i.Details != nil && len(i.Descriptions) > 0 && i.Descriptions[0].Value == part {
				pieces = append(pieces, strings.Fields(i.Details.Parameters)...)
			}
		}
		value, err := base64.StdEncoding.DecodeString(strings.Join(pieces, ""))
		if err != nil {
			return nil
		}
		return value
	}
	proof := &eclv1.DescriptionProof{Statement: read(statementPart), Signature: read(signaturePart)}
	if len(proof.GetStatement()) == 0 || len(proof.GetSignature()) == 0 {
		return nil
	}
	return proof
}
