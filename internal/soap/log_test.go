package soap_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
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
