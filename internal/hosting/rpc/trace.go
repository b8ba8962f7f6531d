package rpc

import (
	"context"

	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/metadata"
)

// traceHeader is defined by W3C Trace Context. The usual instrumentation is not used because it
// copies a fault's message, which may quote a query, into the span.
const traceHeader = "traceparent"

func injectTrace(ctx context.Context) context.Context {
	if !trace.SpanContextFromContext(ctx).IsValid() {
		return ctx
	}
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return metadata.AppendToOutgoingContext(ctx, traceHeader, carrier[traceHeader])
}

func extractTrace(ctx context.Context) context.Context {
	values := metadata.ValueFromIncomingContext(ctx, traceHeader)
	if len(values) == 0 {
		return ctx
	}
	return propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{traceHeader: values[0]})
}
