package daemon

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

func (rt *Runtime) openTraces() error {
	cfg := rt.cfg.Telemetry
	if cfg.OTLP == "" {
		rt.Tracer = noop.Tracer{}
		return nil
	}
	exporter, err := otlptracegrpc.New(rt.life, otlptracegrpc.WithEndpointURL(cfg.OTLP))
	if err != nil {
		return fmt.Errorf("telemetry.otlp: %w", err)
	}
	// A caller's wish to be sampled is ignored, since any stranger can express it. Services with the
	// same share still agree, because the choice follows from the trace's ID.
	provider := sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(exporter, sdktrace.WithBatchTimeout(time.Second)),
		sdktrace.WithSampler(sdktrace.TraceIDRatioBased(cmp.Or(cfg.Sample, 1))),
		sdktrace.WithResource(resource.NewSchemaless(attribute.String("service.name", "ecl/"+rt.Identity))),
	)
	rt.Tracer = provider.Tracer("ecl")
	rt.onClose(func() {
		ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
		defer cancel()
		if err := provider.Shutdown(ctx); err != nil {
			rt.Log.Warn("the last traces were lost", "cause", err)
		}
	})
	return nil
}

// Inside reports whether a SOAP endpoint is this deployment's own, and so may be sent trace context.
func (rt *Runtime) Inside(endpoint string) bool {
	return slices.Contains(rt.cfg.Telemetry.Inside, endpoint)
}
