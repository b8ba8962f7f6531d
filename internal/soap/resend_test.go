package soap_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/soap"
)

func TestOurOwnResendIsNotReportedAsAReplay(t *testing.T) {
	var received atomic.Int32
	server := httptest.NewServer(&soap.Server{Handle: func(context.Context, *soap.Request) (*soap.Response, error) {
		if received.Add(1) == 2 {
			panic(http.ErrAbortHandler) // the replica dies, on the connection that the first call left open
		}
		return nil, fault.New(fault.Replay, "seen before")
	}})
	defer server.Close()
	client := &soap.Client{HTTP: server.Client()}
	for _, want := range []fault.Code{fault.Replay, fault.Unavailable} {
		_, err := client.Post(t.Context(), server.URL, soap.V11, "", soap.V11.Envelope(nil, []byte("<a/>")), nil)
		if !fault.Is(err, want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if received.Load() != 3 {
		t.Errorf("the server received %d messages, so none was sent again", received.Load())
	}
}
