// Package repository runs two replicas of the built-in repository as processes, and kills one.
package repository

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/repository/repositorytest"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// imported is enough records that indexing them takes a while, and edited how many of them change.
const imported, edited = 4000, 40

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func call[Req, Resp any](t *testing.T, url string, op protocol.Operation[Req, Resp], request *Req) (*Resp, error) {
	reply, err := (&soap.Client{HTTP: http.DefaultClient}).Post(t.Context(), url, soap.V11, op.Action(), soap.V11.Envelope(nil, op.WriteRequest(request)), nil)
	if err != nil {
		return nil, err
	}
	return op.ReadResponse(reply.Envelope.Payload())
}

// replica is a second process of the demo's open provider.
type replica struct {
	*testkit.Process
	config, dataDir, soap, admin string
}

func (r *replica) url() string { return "http://" + r.soap + "/" }

// start returns once the replica is ready. Until then it must refuse searches, and never answer in part.
func (r *replica) start(t *testing.T) {
	t.Helper()
	command := exec.Command(testkit.Binary(t), "serve", "provider", "--config", r.config)
	command.Env = append(os.Environ(), "ECL_DATA_DIR="+r.dataDir, "ECL_SOAP_LISTEN="+r.soap, "ECL_ADMIN_LISTEN="+r.admin, "ECL_GRPC_LISTEN=127.0.0.1:0")
	r.Process = testkit.Start(t, command)
	r.Await("the replica to be ready", func() error {
		probe, err := http.Get("http://" + r.admin + "/readyz")
		if err != nil {
			return err
		}
		defer probe.Body.Close()
		ready := probe.StatusCode == http.StatusOK
		found, err := call(t, r.url(), protocol.Search, &eclv1.SearchRequest{Query: "tidepool"})
		if err == nil && found.GetTotal() != imported || err != nil && (ready || !fault.Is(err, fault.Unavailable)) {
			t.Fatalf("with /readyz at %s, a search finds %d of %d: %v", probe.Status, found.GetTotal(), imported, err)
		}
		if !ready {
			return fmt.Errorf("/readyz is %s", probe.Status)
		}
		return nil
	})
}

func TestReplicasAreInterchangeable(t *testing.T) {
	d := testkit.StartDemo(t, t.TempDir())
	must(t, os.WriteFile(filepath.Join(d.Dir, "config", "policy-open.yaml"), []byte("rules: [{operations: [search, gather, submit]}]"), 0o600))
	want, table := map[string]string{}, []string{"ecl:id,title"}
	for i := range imported {
		want[fmt.Sprint(i)], table = "Tidepool", append(table, fmt.Sprint(i, ",Tidepool"))
	}
	file := filepath.Join(t.TempDir(), "records.csv")
	must(t, os.WriteFile(file, []byte(strings.Join(table, "\n")), 0o600))
	testkit.Output(t, testkit.Binary(t), "records", "import", "--config", d.AdminConfig, "--provider", "open", "--collection", "shore", file)

	second := &replica{config: filepath.Join(d.Dir, "config", "provider-open.yaml"), dataDir: t.TempDir(), soap: testkit.FreeAddress(t), admin: testkit.FreeAddress(t)}
	second.start(t)
	urls := []string{d.Providers["open"].URL, second.url()}

	// The harvester asks each replica in turn.
	got, request, pages := map[string]string{}, &eclv1.GatherRequest{Collections: []string{"shore"}, Count: 100}, 0
	gather := func() (more bool) {
		page, err := call(t, urls[pages%2], protocol.Gather, request)
		must(t, err)
		for _, record := range page.GetRecords() {
			if got[record.GetId()] = record.GetTitle(); record.GetDeleted() {
				delete(got, record.GetId())
			}
		}
		request, pages = &eclv1.GatherRequest{Token: page.GetToken(), Count: 100}, pages+1
		return page.GetMore()
	}
	gather()
	gather()

	second.Kill()
	must(t, os.RemoveAll(filepath.Join(second.dataDir, "index")))
	second.start(t)

	var writers sync.WaitGroup
	defer writers.Wait()
	for i := range edited {
		id := fmt.Sprint(i * imported / edited)
		change := &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Id: id, Revision: 1, SubmissionId: "edit " + id}
		if delete(want, id); i%4 > 0 {
			change.Action, change.Original, want[id] = eclv1.SubmitAction_SUBMIT_ACTION_SAVE, repositorytest.DublinCore(id, "Rock pool"), "Rock pool"
		}
		writers.Go(func() { submitTwice(t, change, urls[i%2], urls[1-i%2]) })
		gather()
	}
	writers.Wait()
	for gather() {
	}
	if !maps.Equal(got, want) {
		t.Errorf("after %d pages the harvester holds %d records, which are not the repository's %d", pages, len(got), len(want))
	}
}

// submitTwice makes a change at one replica. At the other, its retry changes nothing and a rival edit is stale.
func submitTwice(t *testing.T, change *eclv1.SubmitRequest, first, other string) {
	for _, url := range []string{first, other} {
		if saved, err := call(t, url, protocol.Submit, change); err != nil || saved.GetRevision() != 2 {
			t.Errorf("record %s: got %v, %v; want revision 2", change.GetId(), saved, err)
		}
	}
	rival := &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Id: change.GetId(), Revision: 1, Original: repositorytest.DublinCore(change.GetId(), "Rival"),
	}
	if _, err := call(t, other, protocol.Submit, rival); !fault.Is(err, fault.Conflict) {
		t.Errorf("record %s: a stale edit gives %v", change.GetId(), err)
	}
}
