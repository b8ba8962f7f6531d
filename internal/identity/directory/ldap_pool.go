package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/pki"
)

// pool keeps a bounded number of connections to whichever server last worked.
type pool struct {
	cfg   LDAPConfig
	roots *x509.CertPool

	turns     *fair.Queue
	idle      chan *connection
	preferred atomic.Int64 // index into cfg.URLs
}

type connection struct {
	*ldap.Conn
	// searching is false once a user's bind has taken the place of the searching account's.
	searching bool
}

func newPool(cfg LDAPConfig) (*pool, error) {
	p := &pool{cfg: cfg, turns: fair.NewQueue(cfg.Connections), idle: make(chan *connection, cfg.Connections)}
	if cfg.CAFile != "" {
		var err error
		if p.roots, err = pki.LoadPool(string(cfg.CAFile)); err != nil {
			return nil, fmt.Errorf("ldap.ca_file: %w", err)
		}
	}
	_, err := p.bindPassword()
	return p, err
}

// bindPassword reads the file each time, so that the password can be changed without a restart.
func (p *pool) bindPassword() (string, error) {
	if p.cfg.BindDN == "" {
		return "", nil
	}
	data, err := os.ReadFile(string(p.cfg.BindPasswordFile))
	if err != nil {
		return "", fmt.Errorf("ldap.bind_password_file: %w", err)
	}
	password := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	if password == "" {
		return "", fmt.Errorf("ldap.bind_password_file: %s is empty", p.cfg.BindPasswordFile)
	}
	return password, nil
}

// use runs work on a connection bound as the searching account. An error from work means that the
// server failed: an idle connection may merely have been dropped, so each server is then tried afresh.
func (p *pool) use(ctx context.Context, work func(*connection) error) error {
	done, err := p.turns.Wait(ctx)
	if err != nil {
		return err
	}
	defer done()
	select {
	case conn := <-p.idle:
		if p.attempt(conn, work) == nil {
			return nil
		}
	default:
	}
	var failures []error
	first := int(p.preferred.Load())
	for offset := 0; offset < len(p.cfg.URLs) && ctx.Err() == nil; offset++ {
		server := (first + offset) % len(p.cfg.URLs)
		conn, err := p.dial(p.cfg.URLs[server])
		if err == nil {
			err = p.attempt(conn, work)
		}
		if err == nil {
			return nil
		}
		// Move on even if this caller runs out of time, so that the next one does not wait again.
		p.preferred.Store(int64((server + 1) % len(p.cfg.URLs)))
		failures = append(failures, fmt.Errorf("%s: %w", p.cfg.URLs[server], err))
	}
	return errors.Join(append(failures, ctx.Err())...)
}

// attempt gives the connection back to the pool, or closes it if anything failed.
func (p *pool) attempt(conn *connection, work func(*connection) error) error {
	err := p.bind(conn)
	if err == nil {
		err = work(conn)
	}
	if err != nil {
		_ = conn.Close()
		return err
	}
	p.idle <- conn
	return nil
}

func (p *pool) bind(conn *connection) error {
	if conn.searching {
		return nil
	}
	password, err := p.bindPassword()
	if err != nil {
		return err
	}
	request := &ldap.SimpleBindRequest{Username: p.cfg.BindDN, Password: password, AllowEmptyPassword: p.cfg.BindDN == ""}
	if _, err := conn.SimpleBind(request); err != nil {
		return fmt.Errorf("binding as %q: %w", p.cfg.BindDN, err)
	}
	conn.searching = true
	return nil
}

func (p *pool) dial(address string) (*connection, error) {
	server, err := url.Parse(address)
	if err != nil {
		return nil, err
	}
	ldaps, port := server.Scheme == "ldaps", ldap.DefaultLdapPort
	if ldaps {
		port = ldap.DefaultLdapsPort
	}
	socket, err := net.DialTimeout("tcp", net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), port)), p.cfg.Timeout)
	if err != nil {
		return nil, err
	}
	// The library's timeout covers requests, but not a handshake that stalls.
	_ = socket.SetDeadline(time.Now().Add(p.cfg.Timeout))
	defer socket.SetDeadline(time.Time{}) //nolint:errcheck // a closed socket fails at its next use

	secure := &tls.Config{ServerName: server.Hostname(), RootCAs: p.roots, MinVersion: tls.VersionTLS12}
	if ldaps {
		encrypted := tls.Client(socket, secure)
		if err := encrypted.Handshake(); err != nil {
			_ = socket.Close()
			return nil, err
		}
		socket = encrypted
	}
	conn := ldap.NewConn(socket, ldaps)
	conn.SetTimeout(p.cfg.Timeout)
	conn.Start()
	if !ldaps && !p.cfg.Plaintext {
		if err := conn.StartTLS(secure); err != nil {
			_ = conn.Close()
			return nil, fmt.Errorf("StartTLS: %w", err)
		}
	}
	return &connection{Conn: conn}, nil
}

func (p *pool) close() {
	for {
		select {
		case conn := <-p.idle:
			_ = conn.Close()
		default:
			return
		}
	}
}
