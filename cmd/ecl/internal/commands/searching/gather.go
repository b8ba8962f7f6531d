package searching

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/records"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type gatherCommand struct {
	oneProviderFlags
	Out        string   `type:"path" placeholder:"FILE" help:"Add to this file, and remember the place in FILE.resume. Default: standard output."`
	From       string   `placeholder:"DATE" help:"Only changes from this day or time on, like 2026-01-31."`
	Until      string   `placeholder:"DATE" help:"Only changes up to the end of this day, or to this time."`
	Collection []string `sep:"none" placeholder:"NAME" help:"Only this collection. Repeat it for several."`
}

func (gatherCommand) Help() string {
	return `It writes a line of JSON for each change, oldest first, which "ecl records import" reads. Run it again with the same --out to go on after an interruption, or to get what has changed since.

  ecl gather --config client.yaml --provider open --out open.jsonl`
}

func (c gatherCommand) Run(ctx context.Context, con *console.Console) error {
	request, err := c.request()
	if err != nil {
		return err
	}
	return c.withSession(ctx, con, func(session *connector.Session) error {
		if c.Out != "" {
			return c.gatherToFile(ctx, con, session, request)
		}
		return c.gather(ctx, con, session, request, func(lines []byte, _ string) error {
			_, err := con.Out.Write(lines)
			return err
		})
	})
}

// gatherToFile remembers the provider by its full name, so that a namesake never adds to the file.
func (c gatherCommand) gatherToFile(ctx context.Context, con *console.Console, session *connector.Session, request *eclv1.GatherRequest) error {
	listings, err := persist(ctx, con, func() ([]*eclv1.Listing, error) { return session.FindProviders(ctx, &eclv1.FindProvidersRequest{}) })
	if err != nil {
		return err
	}
	names := []string{strings.ToLower(c.Provider)} // if it is not listed, Gather says why
	if i := slices.IndexFunc(listings, func(l *eclv1.Listing) bool { return protocol.IsNamed(l, c.Provider) }); i >= 0 {
		names = protocol.Names(listings[i])
	}
	var scopes []string
	for _, name := range names {
		scopes = append(scopes, c.scope(name))
	}
	file, err := openGathered(c.Out, scopes)
	if err != nil {
		return err
	}
	defer file.Close()
	if c.Provider, request.Provider = names[0], names[0]; file.place.Token != "" {
		con.Notef("Going on from the last change in %s.", c.Out)
		request = &eclv1.GatherRequest{Provider: c.Provider, Token: file.place.Token}
	}
	return c.gather(ctx, con, session, request, file.add)
}

func (c gatherCommand) gather(ctx context.Context, con *console.Console, session *connector.Session, request *eclv1.GatherRequest,
	keep func(lines []byte, token string) error,
) error {
	var live, deleted int64
	defer con.Progressf("")
	for {
		page, err := persist(ctx, con, func() (*eclv1.GatherResponse, error) { return session.Gather(ctx, request) })
		if err != nil {
			return err
		}
		lines, err := jsonLines(page.GetRecords())
		if err != nil {
			return err
		}
		if err := keep(lines, page.GetToken()); err != nil {
			return err
		}
		for _, record := range page.GetRecords() {
			if live++; record.GetDeleted() {
				live, deleted = live-1, deleted+1
			}
		}
		if !page.GetMore() {
			con.Progressf("")
			con.Notef("Gathered %s and %s.", counted(live, "record"), counted(deleted, "deletion"))
			return nil
		}
		if page.GetToken() == "" || page.GetToken() == request.GetToken() {
			return errors.New("the provider says that there is more, but gives no new token; tell its operator")
		}
		con.Progressf("Gathered %s", counted(live, "record"))
		request = &eclv1.GatherRequest{Provider: c.Provider, Token: page.GetToken()}
	}
}

func jsonLines(page []*eclv1.Record) ([]byte, error) {
	var lines bytes.Buffer
	writer, err := records.NewWriter(&lines, records.FormatJSONL)
	if err != nil {
		return nil, err
	}
	for _, record := range page {
		if err := writer.Write(record); err != nil {
			return nil, err
		}
	}
	err = writer.Close()
	return lines.Bytes(), err
}

func (c gatherCommand) request() (*eclv1.GatherRequest, error) {
	from, fromErr := parseBound("--from", c.From, 0)
	until, untilErr := parseBound("--until", c.Until, 24*time.Hour-time.Nanosecond)
	return &eclv1.GatherRequest{Provider: c.Provider, Collections: c.Collection, From: from, Until: until}, errors.Join(fromErr, untilErr)
}

// parseBound reads a time, or a day in UTC to which it adds intoDay.
func parseBound(flag, text string, intoDay time.Duration) (*timestamppb.Timestamp, error) {
	if text == "" {
		return nil, nil
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return timestamppb.New(day.Add(intoDay)), nil
	}
	moment, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return nil, console.Usagef("%s %q: write a day like 2026-01-31, or a time like 2026-01-31T09:00:00Z", flag, text)
	}
	return timestamppb.New(moment), nil
}

// scope is the flags that a resumption token stands for.
func (c gatherCommand) scope(provider string) string {
	flags := []string{"--provider " + provider}
	for _, name := range slices.Sorted(slices.Values(c.Collection)) {
		flags = append(flags, "--collection "+name)
	}
	if c.From != "" {
		flags = append(flags, "--from "+c.From)
	}
	if c.Until != "" {
		flags = append(flags, "--until "+c.Until)
	}
	return strings.Join(flags, " ")
}

// gathered is an output file with the place at which it ends.
type gathered struct {
	*os.File
	place gatherPlace
}

type gatherPlace struct {
	Scope string `yaml:"scope"`
	Token string `yaml:"token"`
	// Size is where the token's page ends. Anything after it was cut off, and is fetched again.
	Size int64 `yaml:"size"`
}

// openGathered goes on with a file that has any of the scopes, which mean the same, and gives it the first.
func openGathered(path string, scopes []string) (*gathered, error) {
	place, placePath := gatherPlace{Scope: scopes[0]}, path+".resume"
	var size int64
	if info, err := os.Stat(path); err == nil {
		size = info.Size()
	}
	if _, err := os.Stat(placePath); size > 0 && errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not empty, and there is no %s to go on from; choose another file", path, placePath)
	}
	if size > 0 {
		if err := config.LoadEnv(placePath, &place, nil); err != nil {
			return nil, err
		}
	}
	switch {
	case !slices.Contains(scopes, place.Scope):
		return nil, fmt.Errorf("%s was gathered with %s; give the same flags, or choose another file", path, place.Scope)
	case size < place.Size:
		return nil, fmt.Errorf("%s has been cut short since it was gathered; delete it to start again", path)
	}
	place.Scope = scopes[0]
	if err := config.Save(placePath, place); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return &gathered{file, place}, nil
}

// add has a page on disk before its token, so that an interruption neither loses nor repeats a change.
func (g *gathered) add(lines []byte, token string) error {
	if err := g.Truncate(g.place.Size); err != nil {
		return err
	}
	if _, err := g.Seek(0, io.SeekEnd); err != nil {
		return err
	}
	if _, err := g.Write(lines); err != nil {
		return err
	}
	if err := g.Sync(); err != nil {
		return err
	}
	g.place.Token, g.place.Size = token, g.place.Size+int64(len(lines))
	return config.Save(g.Name()+".resume", g.place)
}
