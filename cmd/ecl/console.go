package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"unicode"

	"golang.org/x/term"
)

// console is where a command meets its user. Results go to out, all else to err.
type console struct {
	in       io.Reader
	out, err io.Writer
	getenv   func(string) string
}

func newConsole() *console {
	return &console{in: os.Stdin, out: os.Stdout, err: os.Stderr, getenv: os.Getenv}
}

// notef tells the user something that is not a result.
func (c *console) notef(format string, args ...any) {
	fmt.Fprintf(c.err, format+"\n", args...)
}

// progressf overwrites the progress line of a terminal; an empty format clears it.
func (c *console) progressf(format string, args ...any) {
	if _, ok := terminal(c.err); ok {
		fmt.Fprintf(c.err, "\r\x1b[K"+format, args...)
	}
}

// printJSON writes v as one line of JSON.
func (c *console) printJSON(v any) error {
	encoder := json.NewEncoder(c.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

// printTable writes aligned rows, of which the first is the heading.
func (c *console) printTable(rows [][]string) error {
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable(cell)
		}
		fmt.Fprintln(table, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	return table.Flush()
}

// password reads the environment variable, or else asks at the terminal without echo.
func (c *console) password(variable, prompt string) (string, error) {
	if password := c.getenv(variable); password != "" {
		return password, nil
	}
	fd, ok := terminal(c.in)
	if !ok {
		return "", fmt.Errorf("there is no terminal at which to ask for the password; set %s", variable)
	}
	fmt.Fprint(c.err, prompt+": ")
	password, err := term.ReadPassword(fd)
	fmt.Fprintln(c.err)
	if err != nil {
		return "", fmt.Errorf("reading the password: %w", err)
	}
	return string(password), nil
}

// ask returns a line typed at the terminal, or "" if there is no terminal.
func (c *console) ask(prompt string) string {
	if _, ok := terminal(c.in); !ok {
		return ""
	}
	fmt.Fprint(c.err, prompt+": ")
	line, _ := bufio.NewReader(c.in).ReadString('\n') // the end of input is an empty answer
	return strings.TrimSpace(line)
}

func terminal(stream any) (fd int, ok bool) {
	file, ok := stream.(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// printable keeps other people's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}
