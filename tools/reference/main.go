// Command reference prints docs/configuration.md, with its tables made afresh from the comments on
// the configuration structs. It runs at the root of the module.
package main

import (
	"fmt"
	"io"
	"os"
	"strings"
)

const (
	page   = "docs/configuration.md"
	marker = "<!-- \"make generate\" writes the rest of this page from the code's comments. -->\n"
)

// headings lists the files, and then the sections that several of them have.
var headings = []struct{ title, typ string }{
	{"Every service", "internal/hosting/daemon.Config"},
	{"ca", "services/ca.Config"},
	{"laa", "services/laa.Config"},
	{"registry", "services/registry.Config"},
	{"provider", "services/provider.Config"},
	{"client-edge", "services/client-edge.Config"},
	{"portal", "apps/portal.Config"},
	{"sru-gateway", "apps/sru-gateway.Config"},
	{"A searcher's file", "internal/client/clientconfig.Config"},
	{"An operator's file", "cmd/ecl/internal/adminclient.Config"},
	{"Connector", "internal/client/connectorcore.Config"},
	{"Directory", "internal/identity/directory.Config"},
	{"Internal certificate", "internal/hosting/mtls.Config"},
	{"Limits", "internal/base/limits.Limits"},
	{"Metadata source", "internal/identity/samlmeta.Config"},
	{"NATS", "internal/hosting/bus.Config"},
	{"Outbound", "internal/base/outbound.Config"},
	{"Service key", "internal/hosting/renew.Config"},
	{"Trust", "internal/identity/trust.Config"},
}

func main() {
	if err := run(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "reference:", err)
		os.Exit(1)
	}
}

func run(out io.Writer) error {
	text, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	introduction, _, found := strings.Cut(string(text), marker)
	if !found {
		return fmt.Errorf("%s lacks the line %q", page, marker)
	}
	all, links := sections{}, map[*section]string{}
	for _, heading := range headings {
		s, err := all.read(heading.typ)
		if err != nil {
			return err
		}
		anchor := strings.NewReplacer(" ", "-", "'", "").Replace(strings.ToLower(heading.title))
		links[s] = fmt.Sprintf("[%s](#%s)", heading.title, anchor)
	}
	fmt.Fprint(out, introduction, marker)
	for _, heading := range headings {
		fmt.Fprintf(out, "\n## %s\n\n| Key | Value | Meaning |\n| --- | --- | --- |\n", heading.title)
		writeRows(out, "", all[heading.typ], links)
	}
	return nil
}

func writeRows(out io.Writer, prefix string, s *section, links map[*section]string) {
	for _, k := range s.keys {
		link, name := links[k.section], prefix+k.name
		switch {
		case k.inline && link != "":
			fmt.Fprintf(out, "| | | Also the keys of %s. |\n", link)
		case k.inline:
			writeRows(out, prefix, k.section, links)
		case k.section == nil:
			writeRow(out, name, k.kind, k)
		case link != "":
			writeRow(out, name, link, k)
		case k.list:
			writeRow(out, name, "section", k)
			writeRows(out, name+"[].", k.section, links)
		default:
			writeRow(out, name, "section", k)
			writeRows(out, name+".", k.section, links)
		}
	}
}

func writeRow(out io.Writer, name, value string, k key) {
	if k.list {
		value += ", a list"
	}
	fmt.Fprintf(out, "| `%s` | %s | %s |\n", name, value, strings.NewReplacer("|", `\|`, "*", `\*`).Replace(k.meaning))
}
