package operator

import (
	"context"
	"fmt"
	"net/http"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/protocol/security"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/testkit"
)

// Tool calls providers as another SOAP tool would, with what ecl enroll wrote. It never retries, and
// uses no secure conversation.
type Tool struct {
	HTTP      *http.Client
	TrustFile string
}

// Explain returns the description of the provider at a URL.
func (t Tool) Explain(tb testing.TB, url string) *eclv1.ProviderDescription {
	tb.Helper()
	envelope := soap.V11.Envelope(nil, protocol.Explain.WriteRequest(&protocol.ExplainRequest{}))
	reply, err := (&soap.Client{HTTP: t.HTTP}).Post(tb.Context(), url, soap.V11, protocol.Explain.Action(), envelope, nil)
	testkit.Must(tb, err)
	response, err := protocol.Explain.ReadResponse(reply.Envelope.Payload())
	testkit.Must(tb, err)
	return response.Providers[0]
}

// SearchForOne fails unless the query finds exactly one record.
func (t Tool) SearchForOne(ctx context.Context, provider *eclv1.ProviderDescription, held security.Credentials, query string) error {
	store, err := trust.Open(trust.Config{File: config.Path(t.TrustFile)}, trust.Options{})
	if err != nil {
		return err
	}
	client := &security.Client{SOAP: &soap.Client{HTTP: t.HTTP}, Trust: store, Now: time.Now}
	reply, err := client.Call(ctx, security.Call{
		Provider: provider, Credentials: held, Action: protocol.Search.Action(), Body: protocol.Search.WriteRequest(&eclv1.SearchRequest{Query: query}),
	})
	if err != nil {
		return err
	}
	defer reply.Close()
	response, err := protocol.Search.ReadResponse(reply.Payload)
	if err == nil && len(response.GetResults()) != 1 {
		return fmt.Errorf("found %d results", len(response.GetResults()))
	}
	return err
}
