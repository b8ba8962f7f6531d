package provider

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/repository/repositorytest"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func TestEveryOperationUnderEveryProfile(t *testing.T) {
	content, description := repositorytest.Package(t, "Tide tables", "index.html", bytes.Repeat([]byte("ebb flow "), 100_000))
	for _, name := range []string{
		"anonymous none", "username none", "username signed", "username encrypted", "username signed-encrypted",
		"federated signed", "federated signed-encrypted", "federated signed-encrypted in a conversation",
	} {
		t.Run(name, func(t *testing.T) {
			words := strings.Fields(name)
			s := newSite(t, words[0], words[1], everything)
			r, ann := s.start(), s.person("ann")
			if len(words) > 2 {
				r.conversation = &security.Conversation{}
			}
			r.load(record("tides", "", "Spring tides"))

			submit := protocol.Submit.WriteRequest(&eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: "tables", Package: description})
			_, err := r.send(ann, protocol.Submit.Action(), submit, bytes.NewReader(bytes.Replace(content, []byte("ebb"), []byte("EBB"), 1)))
			s.refuses("another package than the one described", err, fault.FailedCheck)
			reply, err := r.send(ann, protocol.Submit.Action(), submit, bytes.NewReader(content))
			s.must(err)
			reply.Close()

			if got := r.total(ann, "tide"); got != 2 {
				t.Errorf("found %d records, want 2", got)
			}
			page, err := call(r, ann, protocol.Gather, &eclv1.GatherRequest{})
			if err != nil || len(page.GetRecords()) != 2 || page.GetRecords()[1].GetTitle() != "Tide tables" {
				t.Errorf("Gather = %v, %v", page, err)
			}

			reply, err = r.send(ann, protocol.Request.Action(), protocol.Request.WriteRequest(&eclv1.RequestRequest{Id: "tables", Package: true}), nil)
			s.must(err)
			defer reply.Close()
			delivered, err := reply.Package(protocol.Content(reply.Payload), description)
			s.must(err)
			if got, err := io.ReadAll(delivered); err != nil || !bytes.Equal(got, content) {
				t.Errorf("got %d bytes of the package's %d, %v", len(got), len(content), err)
			}

			if words[0] != "anonymous" {
				r.description, r.conversation = &eclv1.ProviderDescription{Endpoint: endpoint, Profile: eclv1.Profile_PROFILE_ANONYMOUS}, nil
				_, search := call(r, security.Credentials{}, protocol.Search, &eclv1.SearchRequest{Query: "tide"})
				_, gather := call(r, security.Credentials{}, protocol.Gather, &eclv1.GatherRequest{})
				_, request := call(r, security.Credentials{}, protocol.Request, &eclv1.RequestRequest{Id: "tides"})
				_, saved := call(r, security.Credentials{}, protocol.Submit, save("new", "", "New", 0))
				for _, err := range []error{search, gather, request, saved} {
					if !fault.Is(err, fault.NeedsCredentials) && !fault.Is(err, fault.WeakProtection) {
						t.Errorf("without credentials: %v", err)
					}
				}
			}
		})
	}
}

func TestConversationWorksAtAnyReplicaUnderThePresentPolicy(t *testing.T) {
	s := newSite(t, "federated", "", everything)
	first, second, ann := s.start(), s.start(), s.person("ann")
	first.conversation = &security.Conversation{}
	second.conversation = first.conversation
	signed := func(r *replica) bool {
		reply, err := r.send(ann, protocol.Search.Action(), protocol.Search.WriteRequest(&eclv1.SearchRequest{Query: "tides"}), nil)
		s.must(err)
		defer reply.Close()
		return reply.Signer != nil
	}
	if !signed(first) || signed(second) {
		t.Error("want the PNC's signature on the first reply only")
	}
	s.setPolicy("rules: []")
	_, err := call(second, ann, protocol.Search, &eclv1.SearchRequest{Query: "tides"})
	s.refuses("once the policy has changed", err, fault.Denied)

	s.setPolicy(everything)
	s.cfg.NoSecureConversation = true
	strict := s.start()
	strict.conversation = &security.Conversation{}
	if replies := []bool{signed(strict), signed(strict)}; strict.description.GetSecureConversation() || slices.Contains(replies, false) {
		t.Error("with secure conversation off, want the PNC's signature on every reply")
	}
}

func TestExplainAndDocuments(t *testing.T) {
	s := newSite(t, "federated", "", "rules: [{operations: [request, search]}]")
	r := s.start()
	want := []eclv1.Operation{eclv1.Operation_OPERATION_EXPLAIN, eclv1.Operation_OPERATION_SEARCH, eclv1.Operation_OPERATION_REQUEST}
	if d := r.description; !slices.Equal(d.GetOperations(), want) || !d.GetProtection().GetEncrypted() || !d.GetSecureConversation() ||
		!slices.Equal(d.GetRequiredAttributes(), s.cfg.RequiredAttributes) || d.GetId() != "urn:ecl:provider:north.example:library" {
		t.Errorf("description = %v", d)
	}
	if wsdl := r.get("http://" + r.running.SOAP + "/?wsdl"); !strings.Contains(wsdl, `location="`+endpoint+`"`) {
		t.Errorf("WSDL = %.200s", wsdl)
	}
	if xsd := r.get("http://" + r.running.SOAP + "/?xsd"); !strings.Contains(xsd, `name="Gather"`) {
		t.Errorf("schema = %.200s", xsd)
	}
}

// slowRegistry is away for its first calls.
type slowRegistry struct {
	eclv1.UnimplementedRegistryServiceServer
	calls     atomic.Int32
	published atomic.Pointer[eclv1.ProviderDescription]
}

func (r *slowRegistry) Publish(_ context.Context, req *eclv1.RegistryServicePublishRequest) (*eclv1.RegistryServicePublishResponse, error) {
	if r.calls.Add(1) < 3 {
		return nil, fault.New(fault.Unavailable, "not yet")
	}
	r.published.Store(req.GetDescription())
	return &eclv1.RegistryServicePublishResponse{}, nil
}

func TestPublicationIsRetried(t *testing.T) {
	s, registry := newSite(t, "anonymous", "", everything), &slowRegistry{}
	s.cfg.Registry = s.Serve("registry", func(r grpc.ServiceRegistrar) { eclv1.RegisterRegistryServiceServer(r, registry) })
	r := s.start()
	testkit.Eventually(t, "the provider is published", func() error {
		if d := registry.published.Load(); d == nil || !bytes.Equal(d.GetCertificate(), r.description.GetCertificate()) {
			return errors.New("it is not")
		}
		return nil
	})
}

func TestAnswersWithTheCentreAway(t *testing.T) {
	s := newSite(t, "federated", "", everything)
	s.cfg.CA, s.cfg.Registry = testkit.FreeAddress(t), testkit.FreeAddress(t)
	r := s.start()
	r.load(record("tides", "", "Tides"))
	if got := r.total(s.person("ann"), "tides"); got != 1 {
		t.Errorf("found %d records", got)
	}
}

func TestGuessingIsThrottledAcrossReplicas(t *testing.T) {
	s := newSite(t, "username", "none", everything)
	replicas, guesser := []*replica{s.start(), s.start()}, s.person("ann")
	guesser.Password = "a guess"
	for i := range 10 {
		_, err := call(replicas[i%2], guesser, protocol.Search, &eclv1.SearchRequest{Query: "tides"})
		s.refuses("a wrong password", err, fault.FailedAuthentication)
	}
	_, err := call(replicas[0], s.person("ann"), protocol.Search, &eclv1.SearchRequest{Query: "tides"})
	s.refuses("the eleventh try", err, fault.Throttled)
	replicas[0].total(s.person("ben"), "tides")
}

func TestDecisionsAreAuditedWithoutQueries(t *testing.T) {
	s := newSite(t, "username", "none", `rules: [{operations: [search, submit], when: 'username == "ann"'}]`)
	r := s.start()
	r.total(s.person("ann"), "embarrassing")
	_, err := call(r, s.person("ben"), protocol.Search, &eclv1.SearchRequest{Query: "embarrassing"})
	s.refuses("ben", err, fault.Denied)
	_, err = call(r, s.person("ann"), protocol.Submit, save("tides", "", "Tides", 0))
	s.must(err)
	metrics := r.get("http://" + r.running.Admin + "/metrics")
	for _, want := range []string{`ecl_provider_decisions_total{decision="denied",operation="Search"} 1`, "ecl_provider_records 1"} {
		if !strings.Contains(metrics, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	r.running.Stop()

	var got []string
	s.must(audit.Read(t.Context(), s.Bus("admin"), time.Time{}, false, func(e audit.Event) error {
		if strings.Contains(fmt.Sprint(e), "embarrassing") {
			t.Errorf("the audit stream holds a query: %v", e)
		}
		got = append(got, strings.Join([]string{string(e.Action), e.User, e.Details["operation"], e.Details["record"], e.Refused}, "/"))
		return nil
	}))
	if want := []string{"decide/ann/Search//", "decide/ben/Search//Denied", "change/ann//tides/", "decide/ann/Submit//"}; !slices.Equal(got, want) {
		t.Errorf("audited %q, want %q", got, want)
	}
}
