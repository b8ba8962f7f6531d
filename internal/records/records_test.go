package records_test

import (
	"errors"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/records/recordstest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type files = recordstest.Files

func TestParseRefusals(t *testing.T) {
	for content, want := range map[string]fault.Code{
		"":                          fault.BadRequest,
		"<html><p>Not found</html>": fault.BadRequest,
		recordstest.LOMTitled("a") + recordstest.LOMTitled("b"):                               fault.BadRequest,
		`{"ecl_export": 1, "record": {"id": "a", "title": "Unchecked"}}`:                      fault.BadRequest,
		`<!DOCTYPE lom [<!ENTITY e SYSTEM "file:///secret">]>` + recordstest.LOMTitled("&e;"): fault.BadRequest,
		recordstest.LOMTitled(strings.Repeat("long ", 1000)):                                  fault.LimitExceeded,
		recordstest.LOMTitled(strings.Repeat("<i>", 100) + strings.Repeat("</i>", 100)):       fault.LimitExceeded,
		`{"name":"a","b":` + strings.Repeat("[", 101) + strings.Repeat("]", 101) + "}":        fault.LimitExceeded,
	} {
		if _, err := records.Parse(&eclv1.Original{Content: []byte(content)}, limits.Limits{Record: 4 * limits.KiB}); !fault.Is(err, want) {
			t.Errorf("Parse(%.60q) = %v, want %s", content, err, want)
		}
	}
}

func TestWrongOptionsStopTheImport(t *testing.T) {
	for _, options := range []records.Options{{Encoding: "martian"}, {Dates: "backwards"}, {Columns: map[string]string{"colour": "A"}}} {
		var errs []error
		for _, err := range records.Read(t.Context(), t.TempDir(), options) {
			errs = append(errs, err)
		}
		if _, isProblem := errors.AsType[*records.Problem](errors.Join(errs...)); len(errs) != 1 || errs[0] == nil || isProblem {
			t.Errorf("%+v gave %v", options, errs)
		}
	}
}
