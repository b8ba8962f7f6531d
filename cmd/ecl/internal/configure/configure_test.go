package configure

import (
	"strings"
	"testing"

	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/repository/policy"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func TestTheFirstPolicyProtectsOthersRecords(t *testing.T) {
	teacher := &eclv1.Caller{Profile: eclv1.Profile_PROFILE_FEDERATED, Role: "faculty"}
	for text, own := range map[string]int{firstPolicy: 0, strings.ReplaceAll(firstPolicy, "\n#  ", "\n  "): 1} {
		rules, err := policy.Parse([]byte(text), []string{saml.ScopedAffiliation, saml.PairwiseID})
		testkit.Must(t, err)
		decision := rules.DecideSubmit(teacher, []string{"main"}, "")
		if warnings := rules.Warnings(teacher.GetProfile()); len(decision.Collections) > 0 || len(decision.OwnCollections) != own || warnings != nil {
			t.Errorf("%s\ngives %+v, with the warnings %q", text, decision, warnings)
		}
	}
}
