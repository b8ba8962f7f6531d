package connector

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func TestResultsArriveThoughOneProviderIsDownAndOneSlow(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.edge.Connector.Wait = time.Second
	down, _, slow := w.addProvider("down", "anonymous", ""), w.addProvider("library", "federated", ""), w.addProvider("slow", "anonymous", "")
	alice := w.startEdge().login("alice")
	// On a busy machine even a healthy provider can miss so short a deadline.
	until := func(what string, holds func(*eclv1.SearchResponse) bool) (page *eclv1.SearchResponse) {
		testkit.Eventually(t, what, func() error {
			if page = search(t, alice); !holds(page) {
				return fmt.Errorf("%v", page.GetProviders())
			}
			return nil
		})
		return page
	}
	whole := until("all three", func(p *eclv1.SearchResponse) bool { return p.GetTotal() == 3 })
	equal(t, "partial", whole.GetPartial() || whole.GetLowerBound(), false)

	down.front.Close()
	slow.answerWith(hang)
	page := until("the healthy one", func(p *eclv1.SearchResponse) bool { return p.GetTotal() > 0 })
	answered(t, page, "error", "ok", "timeout")
	equal(t, "partial, and a lower bound", page.GetPartial() && page.GetLowerBound(), true)
	equal(t, "result", page.GetResults()[0].GetRecord().GetTitle(), "Tides at the library")

	until("the slow one to be passed over", func(p *eclv1.SearchResponse) bool {
		return strings.Contains(p.GetProviders()[2].GetMessage(), "not waited for")
	})
	slow.answerWith(nil)
	until("its return", func(p *eclv1.SearchResponse) bool { return p.GetTotal() == 2 })
}

func TestFastProvidersAreShownBeforeSlowOnesFinish(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("fast", "anonymous", "")
	slow, release := w.addProvider("slow", "anonymous", ""), make(chan struct{})
	anyone := w.startEdge().Anonymous()
	answered(t, search(t, anyone), "ok", "ok")
	slow.answerWith(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-release:
			slow.forward(w, r)
		case <-r.Context().Done():
		}
	})

	page, err := anyone.SearchProgress(t.Context(), &eclv1.SearchRequest{Query: "tides"}, func(early *eclv1.SearchResponse) {
		equal(t, "the slow provider's status", early.GetProviders()[1].GetStatus(), eclv1.Status_STATUS_UNSPECIFIED)
		close(release)
	})
	must(t, err)
	answered(t, page, "ok", "ok")
}

func TestABadReplySpoilsOnlyItsOwnProvider(t *testing.T) {
	w := newWorld(t)
	w.Start()
	bad := w.addProvider("bad", "anonymous", "")
	w.addProvider("good", "anonymous", "")
	anyone := w.startEdge().Anonymous()
	answered(t, search(t, anyone), "ok", "ok")
	reply := func(payload string) {
		bad.answerWith(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/xml")
			_, _ = io.WriteString(w, `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>`+payload+`</Body></Envelope>`)
		})
	}
	for _, payload := range []string{"", "<unclosed>", `<SearchResponse xmlns="urn:ecl:protocol:1" total="many"/>`} {
		reply(payload)
		answered(t, search(t, anyone), "error", "ok")
	}

	reply(`<SearchResponse xmlns="urn:ecl:protocol:1" total="1"><Result id="x" score="1e30"><Title>Forged tides</Title>
		<Source provider="good" id="good"/></Result><ProviderStatus name="good" status="error"/></SearchResponse>`)
	page := search(t, anyone)
	answered(t, page, "ok", "ok")
	from := map[string]string{}
	for _, result := range page.GetResults() {
		for _, source := range result.GetSources() {
			from[result.GetRecord().GetTitle()] += source.GetProvider()
		}
	}
	equal(t, "sources", from, map[string]string{"Forged tides": "bad", "Tides at the good": "good"})
}
