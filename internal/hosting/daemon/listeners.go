package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"runtime/debug"
	"sync"
	"time"

	"google.golang.org/grpc/health"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"

	"ecl.example/ecl/internal/hosting/rpc"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/soap"
)

func (rt *Runtime) listen(section, address string) (listener net.Listener, err error) {
	if rt.cfg.Host.Listen != nil {
		listener, err = rt.cfg.Host.Listen(address)
	} else {
		listener, err = net.Listen("tcp", address)
	}
	if err != nil {
		return nil, fmt.Errorf("%s.listen: %w", section, err)
	}
	rt.onClose(func() { _ = listener.Close() }) // its server has closed it, if it ever had one
	return listener, nil
}

func (rt *Runtime) newHTTPServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          slog.NewLogLogger(rt.Log.Handler(), slog.LevelDebug), // any stranger can cause these
	}
}

func (rt *Runtime) openWeb() (err error) {
	if rt.cfg.SOAP.Listen == "" {
		rt.Addresses.URL = rt.cfg.SOAP.URL
		return nil
	}
	if rt.webListener, err = rt.listen("soap", rt.cfg.SOAP.Listen); err != nil {
		return err
	}
	rt.web = rt.newHTTPServer(http.NotFoundHandler())
	scheme := "http"
	if rt.webKeys != nil {
		scheme = "https"
		rt.web.TLSConfig = &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return rt.webKeys.TLS(), nil },
		}
		rt.watchKeyring("tls", rt.webKeys)
	}
	rt.shareConnections()
	rt.Addresses.SOAP = reachable(rt.webListener)
	rt.Addresses.URL = cmp.Or(rt.cfg.SOAP.URL, scheme+"://"+rt.Addresses.SOAP+"/")
	return nil
}

// reachable returns an address at which this machine can reach the listener.
func reachable(listener net.Listener) string {
	address := listener.Addr().String()
	if host, port, _ := net.SplitHostPort(address); net.ParseIP(host).IsUnspecified() {
		return net.JoinHostPort("localhost", port)
	}
	return address
}

// ServeSOAP puts the server behind the public listener, and gives it the limits, throttle, log,
// metrics and tracer. Over TLS, a client may offer a certificate; the handler must judge it.
func (rt *Runtime) ServeSOAP(server *soap.Server) {
	server.Limits, server.Load = rt.Limits, rt.NewLoad("the service")
	server.Log, server.Observe = rt.Log, rt.requests.observer("soap")
	server.Throttle = throttle.NewRequests(rt.cfg.Throttle, rt.Now).Allow
	if rt.cfg.Telemetry.OTLP != "" {
		server.Tracer = rt.Tracer
	}
	if rt.webKeys != nil && rt.web != nil {
		rt.web.TLSConfig.ClientAuth = tls.RequestClientCert
	}
	rt.ServeWeb(server)
}

// ServeWeb puts any handler behind the public listener. A request's RemoteAddr is its client's,
// even behind a trusted proxy, and its context has a tenant for that client. Without soap.listen it
// does nothing.
func (rt *Runtime) ServeWeb(handler http.Handler) {
	if rt.web == nil {
		return
	}
	handler = rt.admit(handler)
	rt.web.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer rt.logPanic()
		if rt.phase.Load() == stopping {
			w.Header().Set("Connection", "close") // closing it later could cross the client's next request
		}
		handler.ServeHTTP(w, r)
	})
}

// logPanic reports a handler's panic, which net/http would log at the level of a client's mistake.
func (rt *Runtime) logPanic() {
	p := recover()
	if p == nil {
		return
	}
	if err, _ := p.(error); !errors.Is(err, http.ErrAbortHandler) {
		rt.Log.Error("a handler panicked", "cause", p, "stack", string(debug.Stack()))
	}
	panic(http.ErrAbortHandler)
}

func (rt *Runtime) openGRPC() (err error) {
	if rt.Credentials != nil {
		rt.watchKeyring("internal", rt.Credentials.Keyring)
	}
	if rt.cfg.GRPC.Listen == "" {
		return nil
	}
	if rt.grpcListener, err = rt.listen("grpc", rt.cfg.GRPC.Listen); err != nil {
		return err
	}
	rt.Addresses.GRPC = reachable(rt.grpcListener)
	rt.grpc = rpc.NewServer(rt.Credentials, rpc.ServerOptions{Limits: rt.Limits, Log: rt.Log, Observe: rt.requests.observer("grpc"), Tracer: rt.Tracer})
	rt.grpcHealth = health.NewServer()
	rt.grpcHealth.SetServingStatus("", healthv1.HealthCheckResponse_NOT_SERVING)
	healthv1.RegisterHealthServer(rt.grpc, rt.grpcHealth)
	return nil
}

// RefuseRevoked has the service refuse the callers and servers that revoked names.
func (rt *Runtime) RefuseRevoked(revoked func(*x509.Certificate) bool) {
	if rt.Credentials != nil {
		rt.Credentials.RefuseRevoked(revoked)
	}
}

func (rt *Runtime) serve() {
	rt.phase.Store(serving)
	if rt.web != nil {
		rt.Go(func(context.Context) error { return serveHTTP(rt.web, rt.webListener) })
	}
	if rt.grpc != nil {
		rt.Go(func(context.Context) error { return rt.grpc.Serve(rt.grpcListener) })
	}
	rt.Go(rt.announceReadiness)
}

func serveHTTP(server *http.Server, listener net.Listener) (err error) {
	if server.TLSConfig != nil {
		err = server.ServeTLS(listener, "", "")
	} else {
		err = server.Serve(listener)
	}
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}

// drain stops the listeners without failing a request.
func (rt *Runtime) drain(delay time.Duration) {
	rt.phase.Store(stopping)
	rt.Log.Info("stopping")
	if rt.grpc != nil {
		rt.grpcHealth.Shutdown()
	}
	time.Sleep(delay)
	ctx, cancel := context.WithTimeout(context.Background(), cmp.Or(rt.cfg.Shutdown.Timeout, 20*time.Second))
	defer cancel()
	var listeners sync.WaitGroup
	if rt.web != nil {
		listeners.Go(func() {
			if rt.web.Shutdown(ctx) != nil {
				rt.Log.Warn("requests were cut short; raise shutdown.timeout", "cause", errors.Join(ctx.Err(), rt.web.Close()))
			}
		})
	}
	if rt.grpc != nil {
		listeners.Go(func() { rt.grpc.Shutdown(ctx) })
	}
	listeners.Wait()
}
