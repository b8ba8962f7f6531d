//go:build compat

package compat

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

const oaiPage = `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>2024-03-02T00:00:00Z</responseDate><ListRecords>
<record><header><identifier>oai:north.example:%[1]s</identifier><datestamp>2024-03-01</datestamp></header><metadata>
<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/"><title xmlns="http://purl.org/dc/elements/1.1/">%[1]s</title></dc>
</metadata></record><resumptionToken>%[2]s</resumptionToken></ListRecords></OAI-PMH>`

// The release gets only the first page and today's code only the second, for which it needs the stored token.
func TestAHarvestGoesOnAfterAnUpgrade(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		var stalled, upgraded atomic.Bool
		repository := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch resumes := r.FormValue("resumptionToken") == "second"; {
			case !resumes && !upgraded.Load():
				fmt.Fprintf(w, oaiPage, "Glaciers", "second")
			case resumes && upgraded.Load():
				fmt.Fprintf(w, oaiPage, "Deltas", "")
			default:
				stalled.Store(true)
				http.Error(w, "not now", http.StatusInternalServerError)
			}
		}))
		t.Cleanup(repository.Close)

		old := providersOnly(t, r)
		old.Set("provider-library", operator.Keys{"repository": operator.Keys{"harvest": []operator.Keys{{"url": repository.URL, "collection": "theses", "interval": "2s"}}}})
		old.Start("registry", "provider-library")
		testkit.Eventually(t, "a request for the second page", func() error {
			if !stalled.Load() {
				return errors.New("there was none")
			}
			return nil
		})
		export := old.Admin("records", "export", "--provider", "library")
		before := old.Run(export...)
		old.Stop()

		upgraded.Store(true)
		today := old.With(t, testkit.Binary(t))
		today.Start("registry", "provider-library")
		today.Await("Deltas", export...)
		covers(t, "the records", today.Run(export...), before+`{"record": {"title": "Deltas", "collection": "theses"}}`)
	})
}
