//go:build cluster

package cluster

import (
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/operator"
)

// outage is how long a fault lasts: longer than an election, and than any request waits for NATS.
const outage = 15 * time.Second

// TestDockerTrial is the manual's way to a first search.
func TestDockerTrial(t *testing.T) {
	d := startDocker(t, filepath.Join(chart, "..", "examples", "trial.yaml"))
	if output, err := d.ecl("search", "--config", "/etc/ecl/config/client.yaml", "--json", "tectonics"); err != nil || !strings.Contains(output, `"status":"ok"`) {
		t.Errorf("%v\n%s", err, output)
	}
}

// TestDockerFaults causes each fault under traffic. After every one, all must recover unaided,
// nothing acknowledged may be missing, and no replay or revoked CNC may have been accepted.
func TestDockerFaults(t *testing.T) {
	d := startDocker(t, profilesValues)
	checkInstallation(t, d)
	tr := startTraffic(t, newClient(t.Context(), d))
	everything := []string{searches, submits, logins, direct}

	for _, c := range []struct {
		name        string
		cause       func(*testing.T)
		unharmed    []string // the kinds of request of which none may fail
		losesLogins bool
	}{
		{name: "kill-replicas", cause: tr.killReplicas},
		{name: "roll-services", cause: tr.rollServices, unharmed: everything},
		{name: "roll-nats", cause: func(*testing.T) { d.restart("nats") }, unharmed: everything},
		{name: "kill-leaders", cause: tr.killLeaders},
		{name: "cut-off-nats-node", cause: tr.cutOffLeader},
		{name: "lose-recent-memory", cause: tr.loseRecentMemory, losesLogins: true},
		{name: "stop-nats", cause: tr.stopNATS, losesLogins: true},
		{name: "kill-everything", cause: func(*testing.T) { d.kill(d.of()...) }, losesLogins: true},
		{name: "take-centre-away", cause: tr.takeCentreAway, unharmed: []string{searches, submits, direct}},
		{name: "add-replica", cause: tr.compareNewReplica, unharmed: everything},
		{name: "overload", cause: tr.overload},
		{name: "restore", cause: tr.restoreIntoEmptyCluster, losesLogins: true},
	} {
		d.part(c.name, func(t *testing.T) {
			d.reconcile()
			tr.awaitCalm(t)
			tr.reset()
			c.cause(t)
			d.reconcile()
			tr.awaitCalm(t)
			tally := tr.reset()
			t.Log(tally)
			for _, kind := range c.unharmed {
				if failures := tally.failures[kind]; len(failures) > 0 {
					t.Errorf("no %s may fail: %q", kind, failures[:min(len(failures), 10)])
				}
			}
			if len(tally.misleading) > 0 {
				t.Errorf("an honest request was refused for good: %q", tally.misleading[:min(len(tally.misleading), 10)])
			}
			if tally.relogins > 0 && !c.losesLogins {
				t.Error("the user had to log in again")
			}
			tr.audit(t)
		})
	}
}

// killReplicas kills the older replica of every service, twice, so that none from before remains.
func (tr *traffic) killReplicas(t *testing.T) {
	for range 2 {
		var victims []*pod
		for _, service := range services {
			victims = append(victims, tr.docker.of(service)[0])
		}
		tr.docker.kill(victims...)
		tr.awaitCalm(t) // on one replica of each
		tr.docker.reconcile()
	}
}

// rollServices also requires that one caller's gRPC calls then reach both new replicas of the ca.
func (tr *traffic) rollServices(t *testing.T) {
	d := tr.docker
	var rollouts sync.WaitGroup
	for _, service := range services {
		rollouts.Go(func() { d.restart(service) })
	}
	rollouts.Wait()
	edge := tr.edgeAt(d.of("client-edge")[0], "")
	for range 4 {
		must(edge.Login(t.Context(), &eclv1.EdgeServiceLoginRequest{User: "alice", Password: password}))
	}
	for _, p := range d.of("ca") {
		if metric(p, `ecl_requests_total{code="OK",operation="CAService/Login",transport="grpc"}`) == 0 {
			t.Errorf("%s was sent no login", p.name)
		}
	}
}

// killLeaders kills each server in turn. Every stream has its own leader, and so has the cluster.
func (tr *traffic) killLeaders(t *testing.T) {
	for _, server := range tr.docker.of("nats") {
		tr.docker.kill(server)
		tr.awaitCalm(t) // on the other two
		tr.docker.reconcile()
	}
}

func (tr *traffic) cutOffLeader(t *testing.T) {
	defer tr.docker.isolate(tr.leader(t))()
	time.Sleep(outage)
	tr.awaitCalm(t) // on the other two
}

// loseRecentMemory leaves the memory buckets only on a server that has fallen behind.
func (tr *traffic) loseRecentMemory(t *testing.T) {
	servers := tr.docker.of("nats")
	defer tr.docker.isolate(servers[0])()
	tr.awaitCalm(t)
	tr.docker.kill(servers[1:]...)
}

func (tr *traffic) stopNATS(t *testing.T) {
	tr.docker.stop(tr.docker.of("nats")...)
	if _, err := tr.searchDirectly(t.Context(), tr.soap, tr.honest); !fault.Is(err, fault.Unavailable) {
		t.Errorf("when replays cannot be told: %v", err)
	}
	time.Sleep(outage)
}

// takeCentreAway also replaces the replicas that the user relies on, so that nothing rests on their memory.
func (tr *traffic) takeCentreAway(t *testing.T) {
	d := tr.docker
	d.kill(d.of("ca", "laa", "registry")...)
	var rollouts sync.WaitGroup
	rollouts.Go(func() { d.restart("client-edge") })
	rollouts.Go(func() { d.restart("federated") })
	rollouts.Wait()
	for _, p := range d.of("client-edge") {
		if err := searchAll(t.Context(), tr.edgeAt(p, tr.currentToken())); err != nil {
			t.Errorf("at %s: %v", p.name, err)
		}
	}
}

// restoreIntoEmptyCluster holds the new cluster to all that was promised before the backup began.
func (tr *traffic) restoreIntoEmptyCluster(t *testing.T) {
	d, file := tr.docker, filepath.Join(t.TempDir(), "backup.gz")
	operate := func(command string) string {
		return shell(t, d.folder.dir, "ECL_NATS_URL=tls://"+d.of("nats")[0].at("nats")+" ecl "+command)
	}
	var records, serials []string
	tr.locked(func() { records, serials = slices.Clone(tr.records), slices.Clone(tr.serials) })
	t.Log("\n" + operate("backup "+file))
	d.wipe()
	d.reconcile("nats")
	tr.locked(func() { tr.records, tr.serials = records, serials })
	operate("restore " + file)
	if events := operate("audit --action revoke"); !strings.Contains(events, "bob") {
		t.Errorf("the audit trail lacks the revocation:\n%s", events)
	}
}

// leader returns the NATS server that takes the federated provider's records.
func (tr *traffic) leader(t *testing.T) *pod {
	servers := tr.docker.of("nats")
	nats := operator.Bus(t, tr.docker.folder.dir, "tls://"+servers[0].at("nats"), time.Now)
	stream := must(must(nats.AccountOf(t.Context(), "provider/federated")).JetStream().Stream(t.Context(), "ecl_provider_federated_records"))
	return servers[slices.IndexFunc(servers, func(p *pod) bool { return p.name == stream.CachedInfo().Cluster.Leader })]
}

// compareNewReplica asks a replica, the moment that it is ready, what the old ones were asked before it started.
func (tr *traffic) compareNewReplica(t *testing.T) {
	d := tr.docker
	ask := func(p *pod) *eclv1.SearchResponse {
		page := must(tr.query(t.Context(), tr.through(p.at("soap")), tr.honest, &eclv1.SearchRequest{Query: tr.firstLessons(), Syntax: eclv1.QuerySyntax_QUERY_SYNTAX_CQL, Sort: eclv1.Sort_SORT_TITLE, Count: new(int32(50))}))
		for _, result := range page.GetResults() {
			result.Score = 0 // it moves with each new record
		}
		return page
	}
	want := ask(d.of("federated")[0])
	fresh := d.schedule(d.of("federated")[0].workload)
	d.start(fresh)
	d.awaitReady(fresh)
	if got := ask(fresh); !proto.Equal(got, want) || want.GetTotal() < 10 {
		t.Errorf("the new replica answered\n%v\nand an old one\n%v", got, want)
	}
	d.scale("federated", 2)
}

// firstLessons is a query for ten of the records that were submitted.
func (tr *traffic) firstLessons() (query string) {
	tr.locked(func() { query = strings.ReplaceAll(strings.Join(tr.records[:10], " or "), "urn:example:", "") })
	return query
}
