package rpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/mtls"
)

const (
	// maxCalls is how many calls, apart from watches, are handled at once; more are shed.
	maxCalls = 1024
	// pingInterval is how long a silent peer goes unquestioned, and pingTimeout how long it then has.
	pingInterval, pingTimeout = 10 * time.Second, 10 * time.Second
)

// ServerOptions are all optional.
type ServerOptions struct {
	Limits limits.Limits
	Log    *slog.Logger
	// Observe is told of every call but a watch. The code is empty for a success.
	Observe func(operation string, code fault.Code, took time.Duration)
	Tracer  trace.Tracer
}

// Server is a gRPC server whose handlers return faults. It logs their private causes.
type Server struct {
	grpc     *grpc.Server
	creds    *mtls.Credentials
	options  ServerOptions
	rules    map[string]rule
	calls    atomic.Int64
	stopping context.Context
	stop     context.CancelFunc
}

// NewServer returns a server that applies the caller table.
func NewServer(creds *mtls.Credentials, options ServerOptions) *Server {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	s := &Server{creds: creds, options: options, rules: rules()}
	s.stopping, s.stop = context.WithCancel(context.Background())
	s.grpc = grpc.NewServer(
		grpc.Creds(credentials.NewTLS(creds.Server())),
		grpc.ConnectionTimeout(20*time.Second),
		grpc.MaxRecvMsgSize(maxMessage(options.Limits)),
		grpc.ForceServerCodecV2(newCodec(options.Limits)),
		grpc.MaxHeaderListSize(maxHeaders),
		// Connections end in time, so that certificates are checked again.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 3 * pingInterval, Timeout: pingTimeout, MaxConnectionAge: time.Hour}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: pingInterval / 2, PermitWithoutStream: true}),
		grpc.UnaryInterceptor(s.unary),
		grpc.StreamInterceptor(s.stream),
	)
	return s
}

// maxHeaders bounds the metadata of a call, and the fault that ends one.
const maxHeaders = 256 << 10

// maxMessage leaves room for a record that travels both parsed and in its original form.
func maxMessage(lim limits.Limits) int { return 2 * int(lim.OrDefault().Envelope) }

// RegisterService implements [grpc.ServiceRegistrar].
func (s *Server) RegisterService(desc *grpc.ServiceDesc, impl any) {
	s.grpc.RegisterService(desc, impl)
}

// Serve answers calls until Shutdown.
func (s *Server) Serve(listener net.Listener) error {
	if err := s.grpc.Serve(listener); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// Shutdown sends clients elsewhere, ends watches and waits for the other calls until ctx ends.
func (s *Server) Shutdown(ctx context.Context) {
	s.stop()
	defer context.AfterFunc(ctx, s.grpc.Stop)()
	s.grpc.GracefulStop()
}

func (s *Server) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (response any, err error) {
	err = s.serve(ctx, info.FullMethod, func(ctx context.Context) (err error) {
		response, err = handler(ctx, request)
		return err
	})
	return response, err
}

func (s *Server) stream(impl any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return s.serve(stream.Context(), info.FullMethod, func(ctx context.Context) error {
		return handler(impl, serverStream{stream, ctx})
	})
}

type serverStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s serverStream) Context() context.Context { return s.ctx }

// serve runs one call and records how it ended. A fault's public message may quote a query, so only
// its code and its private cause are recorded.
func (s *Server) serve(ctx context.Context, method string, handle func(context.Context) error) error {
	start, rule, operation := time.Now(), s.rules[method], strings.TrimPrefix(method, "/ecl.v1.")
	span := trace.SpanFromContext(ctx)
	if s.options.Tracer != nil && !rule.endless {
		ctx, span = s.options.Tracer.Start(extractTrace(ctx), "grpc "+operation, trace.WithSpanKind(trace.SpanKindServer))
		defer span.End()
	}
	var code fault.Code
	err := s.admit(ctx, operation, rule, handle)
	if err != nil {
		f := asFault(err)
		code, err = f.Code, toStatus(f)
		span.SetStatus(codes.Error, string(code))
		s.log(ctx, operation, f)
	}
	if s.options.Observe != nil && !rule.endless {
		s.options.Observe(operation, code, time.Since(start))
	}
	return err
}

func (s *Server) admit(ctx context.Context, operation string, rule rule, handle func(context.Context) error) (err error) {
	if caller := Caller(ctx); !rule.admits(caller) {
		return fault.New(fault.Denied, "%s may not call %s", caller, operation)
	}
	if err := s.creds.CheckStanding(CallerCertificate(ctx)); err != nil {
		return err
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	if rule.endless {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(s.stopping, cancel)()
		if err := handle(ctx); s.stopping.Err() == nil {
			return err
		}
		return fault.New(fault.Unavailable, "this replica is stopping; watch again")
	}
	defer s.calls.Add(-1)
	if s.calls.Add(1) > maxCalls {
		f := fault.New(fault.Unavailable, "the service is overloaded; try again shortly")
		f.RetryAfter = time.Second
		return f
	}
	return handle(ctx)
}

// asFault also understands the statuses that a handler gets from its own stream or embeds as defaults.
func asFault(err error) *fault.Error {
	if _, ok := errors.AsType[*fault.Error](err); !ok {
		if _, ok := status.FromError(err); ok {
			err = fromStatus(err, "service")
		}
	}
	return fault.From(err)
}

func (s *Server) log(ctx context.Context, operation string, f *fault.Error) {
	level, cause := slog.LevelDebug, f.Unwrap()
	switch {
	case f.Code == fault.Internal:
		level, cause = slog.LevelError, f
	case cause != nil && f.Retryable() && ctx.Err() == nil && !errors.Is(cause, context.Canceled):
		level = slog.LevelWarn
	}
	s.options.Log.Log(ctx, level, "call failed", "operation", operation, "caller", Caller(ctx), "code", f.Code, "cause", cause)
}
