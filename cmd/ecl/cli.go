package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/alecthomas/kong"

	"ecl.example/ecl/internal/base/fault"
)

// cli is every command. Each group lives in the file of its name.
type cli struct {
	Demo       demoCommand       `cmd:"" help:"Run a whole federation on this machine, and search it."`
	Serve      serveCommand      `cmd:"" help:"Run one service."`
	Check      checkCommand      `cmd:"" help:"Test an endpoint: reachability, clock, certificates, a search and refusals."`
	Version    versionCommand    `cmd:"" help:"Print the version."`
	Completion completionCommand `cmd:"" help:"Print a script that completes commands in a shell."`
	Complete   completeCommand   `cmd:"" hidden:""`

	searchingCommands
	repositoryCommands
	institutionCommands
	federationCommands
	operationCommands
}

// Exit statuses. The manual lists them, so they are a promise.
const (
	exitFailure   = 1
	exitUsage     = 2
	exitRefused   = 3 // the login or the permission is lacking
	exitTemporary = 4 // the same command may work later
)

// run parses args and runs the command. A command's Run method may take the context and the console.
func run(ctx context.Context, args []string, con *console) error {
	parser, err := kong.New(&cli{},
		kong.Name("ecl"),
		kong.Description(`Search every repository of a consortium at once. To see how, run "ecl demo".`),
		kong.Writers(con.out, con.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(con),
	)
	if err != nil {
		return err
	}
	if len(args) == 0 || args[0] == "help" {
		args = append(args[min(len(args), 1):], "--help")
	}
	command, err := parser.Parse(args)
	if err != nil {
		return usageError{err}
	}
	return command.Run()
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// exitStatus reports err and chooses the status of the process.
func exitStatus(err error, stderr io.Writer) int {
	if err == nil {
		return 0
	}
	prefix := "ecl: "
	for line := range strings.Lines(err.Error()) {
		fmt.Fprintln(stderr, prefix+printable(strings.TrimSuffix(line, "\n")))
		prefix = ""
	}
	if errors.As(err, new(usageError)) {
		fmt.Fprintln(stderr, `Add --help to see how the command is used.`)
		return exitUsage
	}
	switch f := fault.From(err); {
	case f.Code == fault.Denied, f.Code == fault.NeedsCredentials, f.Code == fault.FailedAuthentication:
		return exitRefused
	case f.Retryable():
		return exitTemporary
	default:
		return exitFailure
	}
}
