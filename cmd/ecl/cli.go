package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/alecthomas/kong"

	"ecl.example/ecl/cmd/ecl/internal/commands/federation"
	"ecl.example/ecl/cmd/ecl/internal/commands/institution"
	"ecl.example/ecl/cmd/ecl/internal/commands/operations"
	"ecl.example/ecl/cmd/ecl/internal/commands/repository"
	"ecl.example/ecl/cmd/ecl/internal/commands/searching"
	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/fault"
)

// cli is every command. The groups are by who uses them.
type cli struct {
	Demo       demoCommand             `cmd:"" help:"Run a whole federation on this machine, and search it."`
	Serve      operations.ServeCommand `cmd:"" help:"Run one service."`
	Check      operations.CheckCommand `cmd:"" help:"Test an endpoint: reachability, clock, certificates, a search and refusals."`
	Version    versionCommand          `cmd:"" help:"Print the version."`
	Completion completionCommand       `cmd:"" help:"Print a script that completes commands in a shell."`
	Complete   completeCommand         `cmd:"" hidden:""`

	Searching   searching.Commands   `embed:""`
	Repository  repository.Commands  `embed:""`
	Institution institution.Commands `embed:""`
	Federation  federation.Commands  `embed:""`
	Operations  operations.Commands  `embed:""`
}

// Exit statuses. The manual lists them, so they are a promise.
const (
	exitFailure   = 1
	exitUsage     = 2
	exitRefused   = 3 // the login or the permission is lacking
	exitTemporary = 4 // the same command may work later
)

// run parses args and runs the command. A command's Run method may take the context and the console.
func run(ctx context.Context, args []string, con *console.Console) error {
	parser, err := kong.New(&cli{},
		kong.Name("ecl"),
		kong.Description(`Search every repository of a consortium at once. To see how, run "ecl demo".`),
		kong.Writers(con.Out, con.Err),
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
		return console.UsageError{Err: err}
	}
	return command.Run()
}

// exitStatus reports err and chooses the status of the process.
func exitStatus(err error, stderr io.Writer) int {
	if err == nil {
		return 0
	}
	prefix := "ecl: "
	for line := range strings.Lines(err.Error()) {
		fmt.Fprintln(stderr, prefix+console.Printable(strings.TrimSuffix(line, "\n")))
		prefix = ""
	}
	if errors.As(err, new(console.UsageError)) {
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
