package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"ecl.example/ecl/cmd/ecl/internal/console"
)

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"One of ${enum}."`
}

func (completionCommand) Help() string {
	return `  source <(ecl completion bash)    # in ~/.bashrc
  source <(ecl completion zsh)     # in ~/.zshrc, after compinit
  ecl completion fish | source     # in config.fish`
}

// Each script asks the binary, so it never goes out of date, and offers files when it says nothing.
func (c completionCommand) Run(con *console.Console) error {
	_, err := fmt.Fprintln(con.Out, map[string]string{
		"bash": `_ecl() { mapfile -t COMPREPLY < <("$1" complete -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null); }
complete -o default -F _ecl ecl`,
		"zsh": `_ecl() { local -a found=(${(f)"$("$words[1]" complete -- "${(@)words[2,CURRENT]}" 2>/dev/null)"}); compadd -a found || _files; }
compdef _ecl ecl`,
		"fish": `function __ecl; set -l word (commandline -ct); ecl complete -- (commandline -opc)[2..] "$word" 2>/dev/null; end
complete -c ecl -a '(__ecl)'`,
	}[c.Shell])
	return err
}

// completeCommand prints what the last word could become.
type completeCommand struct {
	Words []string `arg:"" optional:""`
}

func (c completeCommand) Run(parsed *kong.Context, con *console.Console) error {
	if len(c.Words) == 0 {
		return nil
	}
	before, word := c.Words[:len(c.Words)-1], c.Words[len(c.Words)-1]
	for _, candidate := range candidates(parsed.Model.Node, before, word) {
		if strings.HasPrefix(candidate, word) {
			fmt.Fprintln(con.Out, candidate)
		}
	}
	return nil
}

func candidates(node *kong.Node, before []string, word string) []string {
	for _, earlier := range before {
		if i := slices.IndexFunc(node.Children, func(n *kong.Node) bool { return n.Name == earlier || slices.Contains(n.Aliases, earlier) }); i >= 0 {
			node = node.Children[i]
		}
	}
	var flags, words []string
	for _, flag := range slices.Concat(node.AllFlags(true)...) {
		if len(before) > 0 && before[len(before)-1] == "--"+flag.Name && !flag.IsBool() {
			return enumOf(flag.Value)
		}
		flags = append(flags, "--"+flag.Name)
	}
	if strings.HasPrefix(word, "-") {
		return flags
	}
	for _, child := range node.Children {
		if !child.Hidden {
			words = append(words, child.Name)
		}
	}
	for _, argument := range node.Positional {
		words = append(words, enumOf(argument)...)
	}
	return words
}

func enumOf(value *kong.Value) []string {
	if value.Enum == "" {
		return nil
	}
	return value.EnumSlice()
}
