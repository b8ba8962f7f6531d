package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/alecthomas/kong"
)

// cli is every command. Each group lives in the file of its name.
type cli struct {
	repositoryCommands
	institutionCommands
	federationCommands
	operationCommands
}

// Exit statuses. The manual lists them, so they are a promise.
const (
	exitFailure = 1
	exitUsage   = 2
)

// run parses args and runs the command. A command's Run method may take the context and the console.
func run(ctx context.Context, args []string, con *console) error {
	parser, err := kong.New(&cli{},
		kong.Name("ecl"),
		kong.Description("Search every repository of a consortium at once."),
		kong.Writers(con.out, con.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(con),
	)
	if err != nil {
		return err
	}
	command, err := parser.Parse(args)
	if err != nil {
		return err
	}
	return command.Run()
}

// exitStatus reports err and chooses the status of the process.
func exitStatus(err error, stderr io.Writer) int {
	if err == nil {
		return 0
	}
	fmt.Fprintln(stderr, "ecl:", err)
	if _, ok := errors.AsType[*kong.ParseError](err); ok {
		fmt.Fprintln(stderr, `Add --help to see how the command is used.`)
		return exitUsage
	}
	return exitFailure
}
