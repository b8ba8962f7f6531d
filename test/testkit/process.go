package testkit

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Process is a program that runs beside a test.
type Process struct {
	tb      testing.TB
	command *exec.Cmd
	output  transcript
	done    chan struct{}
	err     error
}

// Start starts the command and stops it when the test ends. A failed test shows what it printed.
func Start(tb testing.TB, command *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{tb: tb, command: command, done: make(chan struct{})}
	if command.Stdout == nil {
		command.Stdout = &p.output
	}
	if command.Stderr == nil {
		command.Stderr = &p.output
	}
	command.WaitDelay = time.Second // a grandchild may keep the output open
	if err := command.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		p.err = command.Wait()
		close(p.done)
	}()
	tb.Cleanup(func() {
		_ = p.Stop() // tests that care how it ends call Stop themselves
		if tb.Failed() {
			tb.Logf("%s printed:\n%s", command, p.Output())
		}
	})
	return p
}

// PID returns the process's id.
func (p *Process) PID() int { return p.command.Process.Pid }

// Output returns what the process has printed so far.
func (p *Process) Output() string { return p.output.String() }

// Await is Eventually, but fails at once if the process ends.
func (p *Process) Await(what string, try func() error) {
	p.tb.Helper()
	Eventually(p.tb, what, func() error {
		select {
		case <-p.done:
			if try() != nil {
				p.tb.Fatalf("waiting for %s: %s ended: %v", what, p.command, p.err)
			}
			return nil
		default:
			return try()
		}
	})
}

// AwaitOutput waits until the process has printed the text.
func (p *Process) AwaitOutput(text string) {
	p.tb.Helper()
	p.Await(fmt.Sprintf("the output %q", text), func() error {
		if !strings.Contains(p.Output(), text) {
			return errors.New("not printed")
		}
		return nil
	})
}

// AwaitListener waits until the TCP address accepts connections.
func (p *Process) AwaitListener(address string) {
	p.tb.Helper()
	p.Await("a listener on "+address, func() error {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

// Stop asks the process to end, kills it if it will not, and returns how it ended.
func (p *Process) Stop() error {
	_ = p.command.Process.Signal(syscall.SIGTERM) // it may have ended already
	select {
	case <-p.done:
	case <-time.After(Patience):
		p.Kill()
	}
	return p.err
}

// Kill ends the process without warning.
func (p *Process) Kill() {
	_ = p.command.Process.Kill() // it may have ended already
	<-p.done
}

// transcript is a buffer that may be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
