// Package console is where a command meets its user: results, notes, prompts and mistakes of usage.
package console

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"unicode"

	"golang.org/x/term"
)

// Console is a command's streams and environment. Results go to Out, all else to Err.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
	Getenv   func(string) string
}

// New returns this process's console.
func New() *Console {
	return &Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr, Getenv: os.Getenv}
}

// Notef tells the user something that is not a result.
func (c *Console) Notef(format string, args ...any) {
	fmt.Fprintf(c.Err, format+"\n", args...)
}

// Warn tells the user of something that works, but may not be what they meant.
func (c *Console) Warn(text string) { c.Notef("Warning: %s", Printable(text)) }

// Progressf overwrites the progress line of a terminal; an empty format clears it.
func (c *Console) Progressf(format string, args ...any) {
	if IsTerminal(c.Err) {
		fmt.Fprintf(c.Err, "\r\x1b[K"+format, args...)
	}
}

// PrintTable writes aligned rows, of which the first is the heading.
func (c *Console) PrintTable(rows [][]string) error {
	table := tabwriter.NewWriter(c.Out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = Printable(cell)
		}
		fmt.Fprintln(table, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	return table.Flush()
}

// Password reads the environment variable, or else asks at the terminal without echo.
func (c *Console) Password(variable, prompt string) (string, error) {
	if password := c.Getenv(variable); password != "" {
		return password, nil
	}
	fd, ok := terminal(c.In)
	if !ok {
		return "", fmt.Errorf("there is no terminal at which to ask for the password; set %s", variable)
	}
	fmt.Fprint(c.Err, prompt+": ")
	password, err := term.ReadPassword(fd)
	fmt.Fprintln(c.Err)
	if err != nil {
		return "", fmt.Errorf("reading the password: %w", err)
	}
	return string(password), nil
}

// Ask returns a line typed at the terminal, or "" if there is no terminal.
func (c *Console) Ask(prompt string) string {
	if !IsTerminal(c.In) {
		return ""
	}
	fmt.Fprint(c.Err, prompt+": ")
	line, _ := bufio.NewReader(c.In).ReadString('\n') // the end of input is an empty answer
	return strings.TrimSpace(line)
}

// IsTerminal reports whether a person is at the other end of the stream.
func IsTerminal(stream any) bool {
	_, ok := terminal(stream)
	return ok
}

func terminal(stream any) (fd int, ok bool) {
	file, ok := stream.(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// Printable keeps other people's text from steering the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}
