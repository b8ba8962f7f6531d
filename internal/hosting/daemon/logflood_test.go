package daemon_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/test/testkit"
)

func TestAFloodOfOneLineIsCountedAndHidesNoOther(t *testing.T) {
	var log bytes.Buffer
	cfg := daemon.Config{Host: daemon.Host{Log: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))}}
	daemontest.Start(t, &cfg, func(ctx context.Context) error {
		return daemon.Run(ctx, "app/portal", cfg, func(_ context.Context, rt *daemon.Runtime) error {
			for i := range 250 {
				rt.Log.With("number", i).Warn("flood")
				rt.Log.Debug("detail")
			}
			rt.Log.Warn("rare", "cause", errors.New(strings.Repeat("x", 1<<20)))
			return nil
		})
	}).Stop()
	text := log.String()
	testkit.Equal(t, "lines", []int{strings.Count(text, "msg=flood"), strings.Count(text, "msg=detail"), strings.Count(text, "msg=rare")}, []int{100, 250, 1})
	testkit.Holds(t, text, "like=flood lines=150", "x… (1048576 bytes)")
	if len(text) > 100<<10 {
		t.Errorf("the log has %d bytes", len(text))
	}
}
