package soap_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/soap"
)

func TestAFaultsMessageIsSentAndNeverLogged(t *testing.T) {
	var log bytes.Buffer
	got := post(t, &soap.Server{
		Log: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})),
		Handle: func(context.Context, *soap.Request) (*soap.Response, error) {
			return nil, fault.Wrap(errors.New("the cause"), fault.BadQuery, "cannot read the query tectonics")
		},
	}, envelopeOfSize(200))
	if sent := got.ResponseRecorder.Body.String(); !strings.Contains(sent, "tectonics") || strings.Contains(log.String(), "tectonics") || !strings.Contains(log.String(), "the cause") {
		t.Errorf("sent %s, and logged %q", sent, &log)
	}
}

func TestAClientWhoHangsUpCausesNoWarning(t *testing.T) {
	for _, hangsUp := range []bool{false, true} {
		var log bytes.Buffer
		ctx, cancel := context.WithCancel(t.Context())
		server := &soap.Server{Log: slog.New(slog.NewTextHandler(&log, nil)), Handle: func(context.Context, *soap.Request) (*soap.Response, error) {
			if hangsUp {
				cancel()
			}
			return nil, fault.Wrap(errors.New("the cause"), fault.Unavailable, "it broke off")
		}}
		server.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodPost, "/", bytes.NewReader(envelopeOfSize(200))))
		if cancel(); strings.Contains(log.String(), "WARN") == hangsUp {
			t.Errorf("hanging up is %v, and the log has %q", hangsUp, &log)
		}
	}
}
