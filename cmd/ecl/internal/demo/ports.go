package demo

import (
	"cmp"
	"fmt"
	"net"
	"sync"
)

// ports holds each listener from when its address is written down until its service takes it,
// so that no other program can come between.
type ports struct {
	mu        sync.Mutex
	addresses map[string]string       // by name
	bound     map[string]net.Listener // by address
}

// bindPorts gives each name the address that it had before, if that is free.
func bindPorts(names []string, earlier map[string]string) (*ports, error) {
	p := &ports{addresses: map[string]string{}, bound: map[string]net.Listener{}}
	const anyPort = "127.0.0.1:0"
	for _, name := range names {
		listener, err := net.Listen("tcp", cmp.Or(earlier[name], anyPort))
		if err != nil {
			listener, err = net.Listen("tcp", anyPort)
		}
		if err != nil {
			p.release()
			return nil, fmt.Errorf("finding a free port: %w", err)
		}
		p.addresses[name], p.bound[listener.Addr().String()] = listener.Addr().String(), listener
	}
	return p, nil
}

func (p *ports) listen(address string) (net.Listener, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	listener, ok := p.bound[address]
	if !ok {
		return nil, fmt.Errorf("%s is not one of the demo's addresses", address)
	}
	delete(p.bound, address)
	return listener, nil
}

func (p *ports) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, listener := range p.bound {
		_ = listener.Close() // nobody has used it
	}
	clear(p.bound)
}
