//go:build cluster

package cluster

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"testing"
	"time"
)

// balancer does a Service's work: it joins each connection to one ready pod, and never tries a second.
// All Services share its address, so it tells them apart by the host name in the TLS greeting.
type balancer struct {
	address   string
	endpoints func(host string) []string
}

func startBalancer(t *testing.T, host string, endpoints func(string) []string) *balancer {
	listener := must(net.Listen("tcp", net.JoinHostPort(host, "0")))
	t.Cleanup(func() { _ = listener.Close() })
	b := &balancer{address: listener.Addr().String(), endpoints: endpoints}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go b.join(client)
		}
	}()
	return b
}

func (b *balancer) join(client net.Conn) {
	defer client.Close()
	var greeting bytes.Buffer
	var ready []string
	_ = tls.Server(listenOnly{client, io.TeeReader(client, &greeting)}, &tls.Config{
		GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			ready = b.endpoints(hello.ServerName)
			return nil, errors.New("heard enough")
		},
	}).Handshake()
	if len(ready) == 0 {
		return
	}
	server, err := net.DialTimeout("tcp", ready[rand.N(len(ready))], 5*time.Second)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(server, io.MultiReader(&greeting, client))
		_ = server.(*net.TCPConn).CloseWrite()
	}()
	_, _ = io.Copy(client, server)
}

// listenOnly is a connection that sends nothing.
type listenOnly struct {
	net.Conn
	in io.Reader
}

func (c listenOnly) Read(p []byte) (int, error) { return c.in.Read(p) }
func (listenOnly) Write([]byte) (int, error)    { return 0, io.ErrClosedPipe }
