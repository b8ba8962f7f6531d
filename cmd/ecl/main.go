// Command ecl runs the ECL services and is the client and the operator's tool for them.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"ecl.example/ecl/cmd/ecl/internal/console"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := exitStatus(run(ctx, os.Args[1:], console.New()), os.Stderr)
	stop()
	os.Exit(status)
}
