package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/hosting/throttle"
)

// Config is what every service's configuration has. A listener with no address is not opened.
type Config struct {
	// Folder for the embedded NATS, caches and renewed keys. Each replica has its own.
	DataDir config.Path `yaml:"data_dir,omitempty"`
	// The public listener.
	SOAP SOAP `yaml:"soap,omitempty"`
	// The listener for the deployment's other services and its operator.
	GRPC Listener `yaml:"grpc,omitempty"`
	// The listener for health, metrics and profiles. It has no authentication: keep it private.
	Admin Listener `yaml:"admin,omitempty"`
	// The certificate for gRPC and NATS.
	Internal mtls.Config `yaml:"internal,omitempty"`
	// Where state is kept.
	NATS bus.Config `yaml:"nats,omitempty"`
	// Limits on how often clients may call and fail to log in.
	Throttle throttle.Config `yaml:"throttle,omitempty"`
	// Limits on input.
	Limits limits.Limits `yaml:"limits,omitempty"`
	// The log, which goes to standard error.
	Log Log `yaml:"log,omitempty"`
	// Traces.
	Telemetry Telemetry `yaml:"telemetry,omitempty"`
	// How the service stops.
	Shutdown Shutdown `yaml:"shutdown,omitempty"`

	Host Host `yaml:"-"`
}

// Listener is a section with only an address.
type Listener struct {
	// Address to listen on, like :9090 or 127.0.0.1:9090.
	Listen string `yaml:"listen,omitempty"`
}

// SOAP is the "soap" section.
type SOAP struct {
	// Address to listen on, like :8443.
	Listen string `yaml:"listen,omitempty"`
	// The URL by which clients reach the listener. By default it is made from the address.
	URL string `yaml:"url,omitempty"`
	// The certificate for HTTPS. Without it the listener speaks plain HTTP.
	TLS TLS `yaml:"tls,omitempty"`
	// Requests handled at once; more are refused with a fault that invites a retry. Default 512.
	MaxRequests int `yaml:"max_requests,omitempty"`
}

// TLS names a server's certificate. The files are read again when they change.
type TLS struct {
	// The certificate and its chain, in PEM.
	Certificate config.Path `yaml:"certificate,omitempty"`
	// Its key.
	Key config.Path `yaml:"key,omitempty"`
}

// Log is the "log" section.
type Log struct {
	// The least level that is logged: debug, info, warn or error. Default info.
	Level slog.Level `yaml:"level,omitempty"`
	// Either text or json. Default text.
	Format string `yaml:"format,omitempty"`
}

// Telemetry is the "telemetry" section.
type Telemetry struct {
	// URL of an OTLP receiver that speaks gRPC, like http://collector:4317. Without it nothing is traced.
	OTLP string `yaml:"otlp,omitempty"`
	// Share of requests that are traced, up to 1. Give every service the same. Default 1.
	Sample float64 `yaml:"sample,omitempty"`
	// URLs of this deployment's own SOAP endpoints. Only they are sent a request's trace context.
	Inside []string `yaml:"inside,omitempty"`
}

// Shutdown is the "shutdown" section.
type Shutdown struct {
	// Time for which a stopping service goes on serving, so that load balancers can learn of it. Default 0s.
	Delay time.Duration `yaml:"delay,omitempty"`
	// Time that requests in progress are then given. Default 20s.
	Timeout time.Duration `yaml:"timeout,omitempty"`
}

// Host is what the program that runs a service may put in place of the defaults.
type Host struct {
	Log *slog.Logger
	Now func() time.Time
	// Listen opens the listener for a configured address, and may return one that is bound already.
	Listen func(address string) (net.Listener, error)
	// Ready is called once, when the service first becomes ready.
	Ready func(Addresses)
	// CheckOnly makes Run return, before it opens or writes anything, if the configuration is sound.
	CheckOnly bool
	// Warn is told of what is sound in the configuration, or in a file that it names, but unlikely to be meant.
	Warn func(string)
}

// Addresses say where a running service is. Those of listeners that it lacks are empty.
type Addresses struct {
	URL               string // soap.url or its default
	SOAP, GRPC, Admin string // host and port
	NATS              string // the URL of nats.listen
}

// Validate implements the convention of package config. The methods of the sections do the rest.
func (c Config) Validate() error {
	var problems []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, fmt.Errorf(format, args...))
		}
	}
	for _, l := range [][2]string{{"soap", c.SOAP.Listen}, {"grpc", c.GRPC.Listen}, {"admin", c.Admin.Listen}} {
		_, _, err := net.SplitHostPort(l[1])
		require(l[1] == "" || err == nil, "%s.listen: %q is not an address; write it like :8080 or 127.0.0.1:8080", l[0], l[1])
	}
	require(c.SOAP.URL == "" || outbound.IsWebAddress(c.SOAP.URL), "soap.url: %q is not a URL like https://library.north.example/ecl", c.SOAP.URL)
	require((c.SOAP.TLS.Certificate == "") == (c.SOAP.TLS.Key == ""), "soap.tls: give both certificate and key")
	require(c.SOAP.MaxRequests >= 0, "soap.max_requests cannot be negative")
	require(c.GRPC.Listen == "" || c.Internal != mtls.Config{}, `grpc.listen needs the "internal" section, because gRPC is always by mutual TLS`)
	require(c.Log.Format == "" || c.Log.Format == "text" || c.Log.Format == "json", "log.format: %q is neither text nor json", c.Log.Format)
	require(c.Telemetry.OTLP == "" || outbound.IsWebAddress(c.Telemetry.OTLP), "telemetry.otlp: %q is not a URL like http://collector:4317", c.Telemetry.OTLP)
	require(c.Telemetry.Sample >= 0 && c.Telemetry.Sample <= 1, "telemetry.sample: give a share between 0 and 1, like 0.05")
	for _, inside := range c.Telemetry.Inside {
		require(outbound.IsWebAddress(inside), "telemetry.inside: %q is not a URL like https://library.north.example/ecl", inside)
	}
	return errors.Join(problems...)
}
