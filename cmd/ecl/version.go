package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"ecl.example/ecl/cmd/ecl/internal/console"
)

// version is set by the linker in a release.
var version string

type versionCommand struct {
	JSON bool `name:"json" help:"Print JSON."`
}

func (c versionCommand) Run(con *console.Console) error {
	release, platform := cmp.Or(version, moduleVersion()), runtime.GOOS+"/"+runtime.GOARCH
	if c.JSON {
		return con.PrintJSON(console.Object{"version": release, "go": runtime.Version(), "platform": platform})
	}
	_, err := fmt.Fprintf(con.Out, "ecl %s (%s, %s)\n", release, runtime.Version(), platform)
	return err
}

func moduleVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
