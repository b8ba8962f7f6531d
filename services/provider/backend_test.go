package provider

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/repository/oaipmh"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/repository/sru"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// existingRepository holds one record, and answers both OAI-PMH and SRU.
func existingRepository(s *site) string {
	metadata := repositorytest.DublinCore("oai:north.example:1", "Spring tides").GetContent()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		const oai = `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>2026-03-01T12:00:00Z</responseDate>`
		switch r.FormValue("verb") {
		case "Identify":
			fmt.Fprint(w, oai+`<Identify><granularity>YYYY-MM-DD</granularity></Identify></OAI-PMH>`)
		case "ListRecords":
			fmt.Fprintf(w, oai+`<ListRecords><record><header><identifier>oai:north.example:1</identifier><datestamp>2026-02-01</datestamp></header>`+
				`<metadata>%s</metadata></record></ListRecords></OAI-PMH>`, metadata)
		default:
			fmt.Fprintf(w, `<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/"><numberOfRecords>1</numberOfRecords>`+
				`<records><record><recordData>%s</recordData></record></records></searchRetrieveResponse>`, metadata)
		}
	}))
	s.t.Cleanup(server.Close)
	s.cfg.Outbound = outbound.Config{AllowHTTP: true, AllowLoopback: true}
	return server.URL
}

func TestHarvestFillsItsCollection(t *testing.T) {
	s := newSite(t, "anonymous", "", "rules: [{operations: [search], collections: [theses]}]")
	s.cfg.Repository.Harvest = []oaipmh.Config{{URL: existingRepository(s), Collection: "theses"}}
	r := s.start()
	testkit.Eventually(t, "the harvest", func() error {
		if got := r.total(security.Credentials{}, "tides"); got != 1 {
			return fmt.Errorf("found %d records", got)
		}
		return nil
	})
}

func TestPolicyGovernsAnSRUServer(t *testing.T) {
	s, nobody := newSite(t, "anonymous", "", everything), security.Credentials{}
	s.cfg.Repository.SRU = &sru.Config{URL: existingRepository(s), Collection: "books"}
	r := s.start()
	if got := r.total(nobody, "tides"); got != 1 {
		t.Errorf("found %d records", got)
	}
	_, err := call(r, nobody, protocol.Gather, &eclv1.GatherRequest{})
	s.refuses("Gather", err, fault.Unsupported)
	s.setPolicy("rules: [{operations: [search], collections: [films]}]")
	if got := r.total(nobody, "tides"); got != 0 {
		t.Errorf("with the collection hidden, found %d records", got)
	}
}
