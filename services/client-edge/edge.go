package clientedge

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/issuance"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// edge is what the two transports share beyond a session's own methods.
type edge struct {
	*logins
	// admitting has the logins that are under way. Each may cost a password's hash and an RSA key.
	admitting *fair.Queue
	answers   *prometheus.CounterVec
}

func newEdge(l *logins, registry prometheus.Registerer) *edge {
	metrics := promauto.With(registry)
	metrics.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "ecl_edge_logins", Help: "Logins that this replica has served in the last half hour.",
	}, func() float64 { return float64(l.count()) })
	return &edge{logins: l, admitting: fair.NewCPUQueue(), answers: metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "ecl_edge_provider_answers_total", Help: "How providers answered searches.",
	}, []string{"provider", "status"})}
}

// maxDevice is the most bytes in the secret of a person's device.
const maxDevice = 128

// admit logs in the person at the address and device. Each is empty if it is not known.
func (e *edge) admit(ctx context.Context, request *eclv1.EdgeServiceLoginRequest, address, device string) (*eclv1.EdgeServiceLoginResponse, error) {
	if request.GetUser() == "" && len(request.GetSamlResponse()) == 0 && len(request.GetKerberos()) == 0 {
		return nil, fault.New(fault.BadRequest, "a login needs a user name and password, a SAML response or a Kerberos token")
	}
	if len(device) > maxDevice {
		return nil, fault.New(fault.BadRequest, "the device has more than %d bytes; 26 random characters are enough", maxDevice)
	}
	done, err := e.admitting.Wait(ctx)
	if err != nil {
		return nil, err
	}
	defer done()
	token, session, err := e.login(ctx, issuance.Credentials{
		User: request.GetUser(), Password: request.GetPassword(),
		SAMLResponse: request.GetSamlResponse(), Kerberos: request.GetKerberos(), Address: address, Device: device,
	})
	if err != nil {
		return nil, err
	}
	return &eclv1.EdgeServiceLoginResponse{Token: token, User: session.User(), Expires: timestamppb.New(session.Expires())}, nil
}

func (e *edge) search(ctx context.Context, s *connectorcore.Session, request *eclv1.SearchRequest, progress func(*eclv1.SearchResponse)) (*eclv1.SearchResponse, error) {
	page, err := s.Search(ctx, request, progress)
	for _, p := range page.GetProviders() {
		// A caller's impatience is not the provider's failure.
		if request.GetWait() == nil || p.GetStatus() != eclv1.Status_STATUS_TIMEOUT {
			e.answers.WithLabelValues(p.GetName(), protocol.StatusName(p.GetStatus())).Inc()
		}
	}
	return page, err
}
