package mtls_test

import (
	"crypto/tls"
	"errors"
	"net"
	"testing"

	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
)

func handshake(t *testing.T, client, server *tls.Config) error {
	listener, err := tls.Listen("tcp", "127.0.0.1:0", server)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	served := make(chan error, 1)
	go func() {
		conn, err := listener.Accept()
		if err == nil {
			defer conn.Close()
			err = conn.(*tls.Conn).Handshake()
		}
		served <- err
	}()
	conn, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return errors.Join(tls.Client(conn, client).Handshake(), <-served)
}

func TestOnlyNATSServersJoinTheCluster(t *testing.T) {
	d := daemontest.New(t, pkitest.New(t))
	route := d.Credentials(mtls.NATS).Among(mtls.NATS)
	if err := handshake(t, route, route); err != nil {
		t.Fatal(err)
	}
	foreign := daemontest.New(t, pkitest.New(t)).Credentials(mtls.NATS)
	for name, stranger := range map[string]*mtls.Credentials{"another service": d.Credentials(mtls.CA), "another deployment's server": foreign} {
		// The stranger itself accepts our server, so a refusal is ours.
		eager := route.Clone()
		eager.GetCertificate, eager.GetClientCertificate, eager.Certificates = nil, nil, []tls.Certificate{*stranger.TLS()}
		if handshake(t, eager, route) == nil || handshake(t, route, eager) == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
