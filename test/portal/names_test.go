package portal

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	clientedge "ecl.example/ecl/services/client-edge"
	"ecl.example/ecl/test/testkit"
)

func TestANewcomerIsMarkedAndTakesNoLink(t *testing.T) {
	s := New(t).Start()
	const record = "/record?id=lesson-25&amp;provider=open%40south.example"
	before := visit(t, s.Portal.URL)
	testkit.Holds(t, before.get("/search?q=tides+25").body, record)
	before.get("/repositories").omits("New")

	edge, portal := s.EdgeConfig, s.Config
	edge.Config, edge.CA, edge.LAA = s.Institution.Config(mtls.ClientEdge), s.CA.GRPC, s.LAA.GRPC
	edge.Host.Now = func() time.Time { return time.Now().Add(time.Hour) }
	edge.Connector.Providers = append(edge.Connector.Providers, connectorcore.ProviderConfig{Name: "open@north.example", URL: s.CA.URL})
	later := daemontest.Start(t, &edge.Config, func(ctx context.Context) error { return clientedge.Run(ctx, edge) })
	portal.Edge = later.URL
	v := visit(t, StartPortal(t, portal).URL)

	for old, link := range map[string]string{
		"/record?provider=open&id=lesson-25": "/repository?provider=open%40south.example",
		"/repository?provider=open":          "provider=open%40south.example&amp;q=",
		"/search?q=tides+25&provider=open":   record,
	} {
		p := v.get(old).is(http.StatusOK).says("Open Shelf")
		testkit.Holds(t, p.body, link)
		if strings.Contains(p.body, `provider=open"`) || strings.Contains(p.body, "provider=open&") {
			t.Errorf("%s has a link with the short name", old)
		}
	}
	equal(t, strings.Count(v.get("/repositories").body, `<li class="new">New</li>`), 1)
	const newcomer = "/repository?provider=open@north.example"
	v.get(newcomer).says("first appeared here").omits("Not available")

	operator := eclv1.NewApprovalServiceClient(s.Dial(mtls.Admin, mtls.ClientEdge, later.GRPC))
	_, err := operator.SetApproval(t.Context(), &eclv1.SetApprovalRequest{Provider: "open@north.example"})
	must(t, err)
	v.get(newcomer).says("Not available at your institution", "withdrawn its approval")
	v.get(newcomer+"&lang=fr").says("Nouveau", "Indisponible dans votre établissement")
}
