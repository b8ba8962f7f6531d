package registry

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/identity/trust/trusttest"
	"ecl.example/ecl/internal/protocol/uddi"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

func TestBothTransportsShareOneList(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	first, second := w.start(), w.start(func(c *Config) { c.Limits.PageSize = 1 })
	atlas, books := w.site(w.North, "atlas"), w.site(w.South, "books")
	books.Summary, books.SignupUrl = "Géographie & histoire", "https://south.example/join"
	w.must(first.byGRPC("provider/atlas").Publish(ctx, atlas.ProviderDescription))
	w.must(first.byUDDI(books.pnc).Publish(ctx, books.ProviderDescription))
	second.lists("The atlas", "The books")

	for _, finder := range []uddi.Finder{second.byGRPC(mtls.ClientEdge), second.byUDDI(books.pnc)} {
		found, err := finder.Find(ctx, "geographie")
		if err != nil || len(found) != 1 {
			t.Fatalf("%T: got %v, %v", finder, found, err)
		}
		if diff := cmp.Diff(books.ProviderDescription, found[0].GetDescription(), protocmp.Transform()); diff != "" {
			t.Errorf("%T: %s", finder, diff)
		}
	}

	w.must(second.byGRPC("provider/atlas").Withdraw(ctx, atlas.Id))
	first.lists("The books")
	first.Stop()
	second.Stop()
	third := w.start()
	w.deployment.StopNATS()
	third.lists("The books")
	w.deployment.StartNATS()
	testkit.Eventually(t, "withdrawing", func() error { return third.byUDDI(books.pnc).Withdraw(ctx, books.Id) })
	third.lists()
}

func TestOnlyAVerifiedPNCIsListed(t *testing.T) {
	w := newWorld(t)
	r, atlas := w.start(), w.site(w.North, "atlas")
	provider := r.byGRPC("provider/atlas")
	for words, spoil := range map[string]func(*eclv1.ProviderDescription){
		"has no PNC":   func(d *eclv1.ProviderDescription) { d.Certificate = nil },
		"not an X.509": func(d *eclv1.ProviderDescription) { d.Certificate = []byte("text") },
		"not issued by a member": func(d *eclv1.ProviderDescription) {
			d.Certificate = pkitest.New(t).North.PNC("atlas", d.Endpoint).Certificate.Raw
		},
		"PNC is needed":       func(d *eclv1.ProviderDescription) { d.Certificate = w.North.LAAC().Certificate.Raw },
		"is for the endpoint": func(d *eclv1.ProviderDescription) { d.Endpoint += "/other" },
		"not for urn:ecl":     func(d *eclv1.ProviderDescription) { d.Certificate = w.South.PNC("atlas", d.Endpoint).Certificate.Raw },
		"longer than the 255": func(d *eclv1.ProviderDescription) { d.Title = strings.Repeat("a", 256) },
		"may keep 64KiB":      func(d *eclv1.ProviderDescription) { d.Summary = strings.Repeat("word ", 20_000) },
	} {
		d := proto.CloneOf(atlas.ProviderDescription)
		spoil(d)
		if err := provider.Publish(t.Context(), d); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	r.lists()
	w.must(provider.Publish(t.Context(), atlas.ProviderDescription))
	r.lists("The atlas")
}

func TestOnlyTheOwnerChangesAnEntry(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	r, atlas, books := w.start(), w.site(w.North, "atlas"), w.site(w.South, "books")
	w.must(r.byUDDI(atlas.pnc).Publish(ctx, atlas.ProviderDescription))

	forged := proto.CloneOf(atlas.ProviderDescription)
	forged.Title = "Forged"
	for _, other := range []uddi.Publisher{r.byUDDI(books.pnc), r.byGRPC("provider/books"), r.byGRPC("provider/atlas")} {
		w.refused(other.Publish(ctx, forged), fault.Denied, "")
		w.refused(other.Withdraw(ctx, forged.Id), fault.Denied, "another publisher")
	}
	business := uddi.Business{Names: named("Mine"), Services: []uddi.Service{uddi.ProviderService(forged)}}
	_, err := r.saveBusiness(r.login("ben"), business)
	w.refused(err, fault.Denied, "may not publish")
	_, err = r.saveBusiness(r.login("ann"), business)
	w.refused(err, fault.Denied, "another publisher has listed")
	r.lists("The atlas")

	// Once the entry is free the account may list it, until the holder of the key comes back.
	w.must(r.byGRPC(mtls.Admin).Withdraw(ctx, atlas.Id))
	_, err = r.saveBusiness(r.login("ann"), business)
	w.must(err)
	r.lists("Forged")
	w.must(r.byUDDI(atlas.pnc).Publish(ctx, atlas.ProviderDescription))
	r.lists("The atlas")
	w.must(r.byUDDI(atlas.pnc).Withdraw(ctx, atlas.Id))
	r.lists()
	w.refused(r.byGRPC(mtls.Admin).Withdraw(ctx, atlas.Id), fault.NotFound, "not in the registry")
}

func TestWatchFollowsPublicationAndTrust(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	r, atlas, books := w.start(), w.site(w.North, "atlas"), w.site(w.South, "books")
	w.must(r.byGRPC(mtls.Admin).Publish(ctx, atlas.ProviderDescription))
	stream, err := w.start().byGRPC(mtls.ClientEdge).Client.Watch(ctx, &eclv1.RegistryServiceWatchRequest{})
	w.must(err)
	await := func(holds func(*eclv1.RegistryServiceWatchResponse) bool) {
		for {
			news, err := stream.Recv()
			if w.must(err); holds(news) {
				return
			}
		}
	}
	if first, err := stream.Recv(); len(first.GetRegistrations()) != 1 {
		t.Fatalf("the first message is %v, %v", first, err)
	}
	w.must(r.byUDDI(books.pnc).Publish(ctx, books.ProviderDescription))
	await(func(news *eclv1.RegistryServiceWatchResponse) bool {
		return slices.ContainsFunc(news.GetRegistrations(), func(r *eclv1.Registration) bool { return r.GetDescription().GetId() == books.Id })
	})

	smaller := trusttest.Federation(w.Federation)
	smaller.Serial, smaller.Members = smaller.Serial+1, smaller.Members[:1]
	w.must(smaller.Save(string(w.trust.File)))
	await(func(news *eclv1.RegistryServiceWatchResponse) bool {
		return slices.Equal(news.GetWithdrawn(), []string{books.Id})
	})
	r.lists("The atlas")
	w.refused(r.call("get_businessDetail", uddi.Keys{Businesses: []uddi.Key{"uddi:south.example"}}, nil), fault.NotFound, "south")
	w.refused(r.byUDDI(books.pnc).Publish(ctx, books.ProviderDescription), fault.InvalidToken, "not issued by a member")
}

func get(t *testing.T, url string) string {
	t.Helper()
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	response, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func TestNotesWhoAnswersExplain(t *testing.T) {
	w := newWorld(t)
	r, atlas := w.start(func(c *Config) { c.ExplainInterval = firstRetry / 5 }), w.site(w.North, "atlas")
	atlas.down.Store(true)
	w.must(r.byUDDI(atlas.pnc).Publish(t.Context(), atlas.ProviderDescription))
	for _, answers := range []bool{false, true, false} {
		atlas.down.Store(!answers)
		testkit.Eventually(t, "the note", func() error {
			found, err := r.byUDDI(atlas.pnc).Find(t.Context(), "")
			if err == nil && (found[0].Answers == nil || found[0].GetAnswers() != answers) {
				err = fmt.Errorf("got %v, want %t", found[0].Answers, answers)
			}
			return err
		})
	}
	if metrics := get(t, "http://"+r.Admin+"/metrics"); !strings.Contains(metrics, `ecl_registry_providers{answers="false"} 1`) {
		t.Error(metrics)
	}
}

func TestServesSignedMetadata(t *testing.T) {
	w := newWorld(t)
	certificate, key := pkitest.WriteIdentity(t, w.MetadataSigner())
	r := w.start(func(c *Config) {
		c.Metadata = &trust.PublisherConfig{Certificate: config.Path(certificate), Key: config.Path(key)}
	})
	if err := trusttest.Store(t, w.Federation).AcceptMetadata([]byte(get(t, r.URL+"?metadata"))); err != nil {
		t.Error(err)
	}
}

func TestConfigMistakesComeTogether(t *testing.T) {
	err := Run(t.Context(), Config{Accounts: []Account{{User: "ann", Members: []string{"North Campus"}}, {User: "ANN"}}})
	for _, words := range []string{"trust.file", "soap.listen", "need each other", "listed twice", "cannot name a member"} {
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestANeighbourCannotListAnotherMembersNamesake(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	neighbour := w.start().byGRPC("provider/atlas")
	w.refused(neighbour.Publish(ctx, w.site(w.South, "atlas").ProviderDescription), fault.Denied, "not south.example")
	w.refused(neighbour.Publish(ctx, w.site(w.North, "books").ProviderDescription), fault.Denied, "may not publish")
	w.must(neighbour.Publish(ctx, w.site(w.North, "atlas").ProviderDescription))
}
