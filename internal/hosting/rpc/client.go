package rpc

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/hosting/mtls"
)

// Dial returns a connection to the replicas of the service with that identity. Calls go in turn to
// every address that the host has in DNS, and fail with faults. Nothing is sent until the first call.
func Dial(creds *mtls.Credentials, identity, address string, lim limits.Limits) (*grpc.ClientConn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil || host == "" {
		return nil, fmt.Errorf("%q is not the gRPC address of the %s; write it like ca.north.example:9090", address, identity)
	}
	return dial(creds, identity, &replicas{host: host, port: port, lookup: net.DefaultResolver.LookupHost}, lim)
}

func dial(creds *mtls.Credentials, identity string, target *replicas, lim limits.Limits) (*grpc.ClientConn, error) {
	server := translator(identity)
	return grpc.NewClient(target.Scheme()+":///"+net.JoinHostPort(target.host, target.port),
		grpc.WithResolvers(target),
		grpc.WithNoProxy(),
		grpc.WithTransportCredentials(currentTLS{credentials.NewTLS(creds.Client(identity)), creds, identity}),
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig": [{"round_robin": {}}]}`),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: 10 * time.Second,
		}),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingInterval, Timeout: pingTimeout, PermitWithoutStream: true}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessage(lim)), grpc.ForceCodecV2(newCodec(lim))),
		grpc.WithMaxHeaderListSize(maxHeaders),
		grpc.WithUnaryInterceptor(server.unary),
		grpc.WithStreamInterceptor(server.stream),
	)
}

// currentTLS makes each connection with the CAs of the moment.
type currentTLS struct {
	credentials.TransportCredentials
	creds    *mtls.Credentials
	identity string
}

func (c currentTLS) ClientHandshake(ctx context.Context, _ string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := credentials.NewTLS(c.creds.Client(c.identity)).ClientHandshake(ctx, mtls.ServerName, conn)
	if secured, ok := info.(credentials.TLSInfo); ok {
		conn = revocable{conn, c.creds, secured.State.PeerCertificates[0]}
	}
	return conn, info, err
}

func (c currentTLS) Clone() credentials.TransportCredentials { return c }

// revocable is a connection that ends once the server's certificate is revoked. A server that had
// been stolen would not end it.
type revocable struct {
	net.Conn
	creds  *mtls.Credentials
	server *x509.Certificate
}

func (c revocable) Write(data []byte) (int, error) {
	if err := c.creds.CheckStanding(c.server); err != nil {
		return 0, errors.Join(err, c.Close())
	}
	return c.Conn.Write(data)
}

func (c revocable) Read(data []byte) (int, error) {
	n, err := c.Conn.Read(data)
	if refusal := c.creds.CheckStanding(c.server); refusal != nil {
		return 0, refusal
	}
	return n, err
}

// translator is the name of a server, and turns its statuses into faults.
type translator string

func (t translator) unary(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	return fromStatus(invoke(injectTrace(ctx), method, request, reply, conn, options...), string(t))
}

func (t translator) stream(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(injectTrace(ctx), desc, conn, method, options...)
	if err != nil {
		return nil, fromStatus(err, string(t))
	}
	return clientStream{stream, string(t)}, nil
}

type clientStream struct {
	grpc.ClientStream
	server string
}

func (s clientStream) SendMsg(m any) error { return fromStatus(s.ClientStream.SendMsg(m), s.server) }
func (s clientStream) RecvMsg(m any) error { return fromStatus(s.ClientStream.RecvMsg(m), s.server) }
