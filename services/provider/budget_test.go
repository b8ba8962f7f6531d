package provider

import (
	"fmt"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func saveLarge(id, fields string) *eclv1.SubmitRequest {
	req := save(id, "", "", 0)
	req.Original.Content = []byte("<dc><title>A record</title>" + fields + "</dc>")
	return req
}

func longDescription(record limits.Bytes) string {
	return "<description>" + strings.Repeat("word ", int(record-limits.KiB)/5) + "</description>"
}

// Encrypted and beside a package, a record takes the most of its request's budget.
func TestTheLargestHonestRecordsFitTheirRequestsBudget(t *testing.T) {
	var authors strings.Builder
	for i := range 15_000 {
		fmt.Fprintf(&authors, "<creator>Author %d, A. N.</creator>", i)
	}
	for _, record := range []limits.Bytes{limits.Default().Record, 4 * limits.MiB} {
		s := newSite(t, "federated", "", everything)
		s.cfg.Limits.Record = record
		r := s.start()
		s.must(r.upload(s.person("ann"), saveLarge("long", longDescription(record)), "text"))
		s.must(r.upload(s.person("ann"), saveLarge("paper", authors.String()), "text"))
	}
}

func TestARecordSharesItsRequestsBudget(t *testing.T) {
	s := newSite(t, "anonymous", "", everything)
	r := s.start()
	submit := func(padding, fields string) error {
		body := string(protocol.Submit.WriteRequest(saveLarge(fmt.Sprint(len(padding), "-", len(fields)), fields)))
		end := strings.LastIndex(body, "</")
		reply, err := r.send(security.Credentials{}, protocol.Submit.Action(), []byte(body[:end]+`<p xmlns="urn:example">`+padding+"</p>"+body[end:]), nil)
		if err == nil {
			reply.Close()
		}
		return err
	}
	padding, long := strings.Repeat("<a/>", 35_000)+strings.Repeat("x", 5<<20), longDescription(limits.Default().Record)
	s.must(submit(padding, ""))
	s.must(submit("", long))
	err := submit(padding, long)
	s.refuses("both together", err, fault.LimitExceeded)
	testkit.Holds(t, err.Error(), "swells", "(limit envelope)")
}
