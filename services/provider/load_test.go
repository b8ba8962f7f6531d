package provider

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/repository/sru"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func TestUsersAtOneAddressShareThePlaces(t *testing.T) {
	const places = 3
	for _, profile := range []string{"username", "federated"} {
		s := newSite(t, profile, "signed", everything)
		existing, err := url.Parse(existingRepository(s))
		s.must(err)
		arrived := make(chan bool)
		slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if whole, _ := httputil.DumpRequest(r, true); !bytes.Contains(whole, []byte("eternity")) {
				httputil.NewSingleHostReverseProxy(existing).ServeHTTP(w, r)
				return
			}
			arrived <- true
			<-r.Context().Done()
		}))
		t.Cleanup(slow.Close)
		s.cfg.Repository.SRU, s.cfg.SOAP.MaxRequests = &sru.Config{URL: slow.URL}, places
		r, ann, ended := s.start(), s.person("ann"), make(chan error, places)
		for range places {
			go func() {
				_, err := call(r, ann, protocol.Search, &eclv1.SearchRequest{Query: "eternity"})
				ended <- err
			}()
			<-arrived
		}
		testkit.Equal(t, profile+": what ben finds", r.total(s.person("ben"), "tides"), 1)
		testkit.Holds(t, fmt.Sprint(<-ended), "had to make room", "limit soap.max_requests")
	}
}

func TestUsersShareTheSpool(t *testing.T) {
	s := newSite(t, "username", "signed", everything)
	s.cfg.Limits.Package = limits.MiB
	film := make([]byte, 900<<10)
	_, _ = rand.Read(film)
	content, description := repositorytest.Package(t, "Tides", "film.mp4", film)
	r, ann := s.start(), s.person("ann")
	upload := func(who security.Credentials, content io.Reader) error {
		request := &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: who.Username, Package: description}
		_, err := r.send(who, protocol.Submit.Action(), protocol.Submit.WriteRequest(request), content)
		return err
	}

	// None of ann's uploads ever ends.
	unfinished, sender := io.Pipe()
	defer sender.Close()
	for range 2 * largePackages {
		go func() { _ = upload(ann, io.MultiReader(bytes.NewReader(content), unfinished)) }()
	}
	metric := func(name string) float64 { return r.running.Metric(t, name+`{pool="spool_bytes"}`) }
	testkit.Eventually(t, "the spool to be full", func() error {
		if used := metric("ecl_pool_used_ratio"); used < 0.8 || metric("ecl_pool_refused_total")+metric("ecl_pool_evicted_total") == 0 {
			return fmt.Errorf("%v of it is used", used)
		}
		return nil
	})
	s.must(upload(s.person("ben"), bytes.NewReader(content)))
}
