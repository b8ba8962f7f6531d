package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"ecl.example/ecl/internal/base/fault"
)

const (
	// attemptTimeout is how long a request to NATS may go unanswered before it is sent again.
	attemptTimeout = 2 * time.Second
	// patience is how long an operation is tried. It covers the election of a new leader.
	patience = 12 * time.Second
	// reconnectPatience is how long operations wait for a lost connection. Then they fail at once.
	reconnectPatience = 2 * time.Second
)

// handle is an open store.
type handle struct {
	bus *Bus
	place
	stream atomic.Pointer[jetstream.Stream]
	gauge  gauge
}

// open waits until a store that we may create exists. Another's store is looked up when first used.
func (b *Bus) open(ctx context.Context, store Store, want shape) (*handle, error) {
	place, err := locate(store, b.options.Identity)
	if err != nil {
		return nil, err
	}
	if place.shape != want {
		return nil, fmt.Errorf("the store %q is of another kind", store)
	}
	h := &handle{bus: b, place: place}
	if !h.creatable() {
		return h, nil
	}
	return h, b.await(ctx, func() error {
		ctx, cancel := context.WithTimeout(ctx, 2*attemptTimeout)
		defer cancel()
		return h.bind(ctx)
	})
}

func (h *handle) creatable() bool { return h.owned() || h.owner == deployment && isService(h.user) }

// bind finds the stream, and creates it or changes its number of replicas if that is ours to do.
func (h *handle) bind(ctx context.Context) error {
	js, want := h.bus.js, h.config(h.bus.replicas)
	stream, err := js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) && h.creatable() {
		stream, err = js.CreateStream(ctx, want)
	}
	if err != nil {
		return fmt.Errorf("opening the NATS stream %s: %w", want.Name, err)
	}
	have := stream.CachedInfo().Config
	if h.store == Audit && !h.creatable() && pointsTheWay(have) {
		return jetstream.ErrStreamNotFound // the common account has only the signpost
	}
	if _, err := placeOfStream(have); err != nil {
		return finalError{err}
	}
	if h.owned() && have.Replicas < want.Replicas {
		have.Replicas = want.Replicas
		if stream, err = js.UpdateStream(ctx, have); err != nil {
			return fmt.Errorf("adding replicas to the NATS stream %s: %w", want.Name, err)
		}
	}
	h.stream.Store(&stream)
	h.gauge.set(stream.CachedInfo(), h.gauge.mark())
	return nil
}

// do runs an operation, again if NATS did not answer. It fails with a fault unless NATS refused it
// with ErrNotFound or ErrConflict.
func (h *handle) do(ctx context.Context, verb string, operation func(context.Context, jetstream.Stream) error) error {
	span := trace.SpanFromContext(ctx)
	if span.IsRecording() {
		_, span = span.TracerProvider().Tracer("ecl").Start(ctx, "nats "+verb+" "+string(h.store), trace.WithSpanKind(trace.SpanKindClient))
		defer span.End()
	}
	start, rebind := time.Now(), h.stream.Load() == nil
	for pause := time.Millisecond; ; pause = min(4*pause, 250*time.Millisecond) {
		err := h.attempt(ctx, rebind, operation)
		if err == nil || errors.Is(err, ErrNotFound) || errors.Is(err, ErrConflict) {
			return err
		}
		if ctx.Err() != nil {
			return fault.From(ctx.Err())
		}
		if !transient(err) || time.Since(start) > patience || h.bus.away() {
			span.SetStatus(codes.Error, string(fault.Unavailable))
			if hasCode(err, codeOverQuota, codeNoResources) {
				return h.full(err)
			}
			f := fault.Wrap(fmt.Errorf("%s %s: %w", verb, h.name(), err), fault.Unavailable, "the service cannot reach its storage; try again shortly")
			f.RetryAfter = time.Second
			return f
		}
		rebind = h.memory || h.stream.Load() == nil
		if err := sleep(ctx, pause); err != nil {
			return fault.From(err)
		}
	}
}

func (h *handle) attempt(ctx context.Context, rebind bool, operation func(context.Context, jetstream.Stream) error) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	if rebind {
		if err := h.bind(ctx); errors.Is(err, jetstream.ErrStreamNotFound) {
			return ErrNotFound // its owner has yet to start, so it is empty
		} else if err != nil {
			return err
		}
	}
	return operation(ctx, *h.stream.Load())
}

// transient reports whether trying again soon may help.
func transient(err error) bool {
	if _, final := errors.AsType[finalError](err); final {
		return false
	}
	return !errors.Is(err, nats.ErrMaxPayload) && !errors.Is(err, nats.ErrConnectionClosed) && !hasCode(err, codeStoreFailed, codeNoResources, codeOverQuota)
}

// Codes of the JetStream API.
const (
	codeOverQuota     jetstream.ErrorCode = 10002
	codeNoResources   jetstream.ErrorCode = 10023
	codeStoreFailed   jetstream.ErrorCode = 10077
	codeWrongSequence jetstream.ErrorCode = 10071
	codeWriteInFlight jetstream.ErrorCode = 10164
)

func hasCode(err error, among ...jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(among, refusal.ErrorCode)
}

// away reports whether the connection has been lost for longer than a change of server takes.
func (b *Bus) away() bool {
	lost := time.Since(time.Unix(0, b.lostAt.Load()))
	return !b.conn.IsConnected() && lost > reconnectPatience && b.lostAt.Load() != 0
}

// announcements returns a channel that has a value whenever the store may have changed, until ctx
// ends. An announcement can be lost, so its reader must also look from time to time.
func (h *handle) announcements(ctx context.Context) (<-chan struct{}, error) {
	if !h.watched {
		return nil, fmt.Errorf("the store %q does not announce its changes", h.store)
	}
	changed := make(chan struct{}, 1)
	subscription, err := h.bus.conn.Subscribe(h.changes()+".>", func(*nats.Msg) {
		select {
		case changed <- struct{}{}:
		default:
		}
	})
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = subscription.Unsubscribe() }) // fails only if the bus is closed
	return changed, nil
}
