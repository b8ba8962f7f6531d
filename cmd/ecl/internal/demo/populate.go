package demo

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/client/clientconfig"
	"ecl.example/ecl/internal/protocol/issuance"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/transfer"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

//go:embed samples
var samples embed.FS

const sampleQuery = "plate tectonics"

// populate loads the records and makes alice's choices.
func (d *Demo) populate(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return d.loadRecords(ctx) })
	group.Go(func() error {
		if err := d.chooseAtEdge(ctx); err != nil {
			return fmt.Errorf("logging alice in: %w", err)
		}
		return d.chooseForDirect(ctx)
	})
	return group.Wait()
}

func (d *Demo) loadRecords(ctx context.Context) error {
	// The folder keeps what an earlier run loaded, and gets no samples on top.
	if d.Query = d.state.Query; d.Query != "" && len(d.Records) == 0 {
		return nil
	}
	deployment, err := adminclient.Open(d.Info.AdminConfig)
	if err != nil {
		return err
	}
	defer deployment.Close()

	words := wordCounts{}
	group, ctx := errgroup.WithContext(ctx)
	for i, name := range providerNames() {
		conn, err := deployment.DialProvider(name)
		if err != nil {
			return errors.Join(err, group.Wait())
		}
		items, options := d.items(ctx, name), transfer.Options{}
		if i == 0 { // every provider reads the same files
			items, options.Refused = words.counting(items), d.Refused
		}
		group.Go(func() error {
			summary, err := transfer.Import(ctx, eclv1.NewProviderServiceClient(conn), items, options)
			if err == nil && summary.Added+summary.Updated+summary.Unchanged == 0 {
				err = fmt.Errorf("there is no record in %s", strings.Join(d.Records, ", "))
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if d.Query = sampleQuery; len(d.Records) > 0 {
		d.Query = words.commonest()
	}
	d.state.Query = d.Query
	return nil
}

type items = iter.Seq2[*records.Item, error]

func (d *Demo) items(ctx context.Context, provider string) items {
	if len(d.Records) == 0 {
		return records.ReadFS(ctx, samples, "samples/"+provider, records.Options{})
	}
	return func(yield func(*records.Item, error) bool) {
		for _, path := range d.Records {
			for item, err := range records.Read(ctx, path, records.Options{}) {
				if !yield(item, err) {
					return
				}
			}
		}
	}
}

// wordCounts finds a query that suits records of which nothing is known.
type wordCounts map[string]int

func (w wordCounts) counting(all items) items {
	const enough = 10_000
	return func(yield func(*records.Item, error) bool) {
		for item, err := range all {
			if err == nil && len(w) < enough {
				text := strings.ToLower(item.Record.GetTitle() + " " + strings.Join(item.Record.GetSubjects(), " "))
				words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
				for _, word := range slices.Compact(slices.Sorted(slices.Values(words))) {
					w[word]++
				}
			}
			if !yield(item, err) {
				return
			}
		}
	}
}

// commonest prefers words too long to be articles or prepositions.
func (w wordCounts) commonest() string {
	if len(w) == 0 {
		return "course"
	}
	const long = 6
	return slices.MaxFunc(slices.Sorted(maps.Keys(w)), func(a, b string) int {
		return cmp.Or(cmp.Compare(min(utf8.RuneCountInString(a), long), min(utf8.RuneCountInString(b), long)), cmp.Compare(w[a], w[b]))
	})
}

// choices are alice's: all three providers, and her account at one.
func (d *Demo) choices() []*eclv1.UpdateProviderRequest {
	var requests []*eclv1.UpdateProviderRequest
	for name, p := range d.Info.Providers {
		request := &eclv1.UpdateProviderRequest{Provider: name, Selected: new(true)}
		if p.Username != "" {
			request.Account = &eclv1.Account{Username: p.Username, Password: p.Password}
		}
		requests = append(requests, request)
	}
	return requests
}

func (d *Demo) chooseAtEdge(ctx context.Context) error {
	client, err := connector.Open(d.Info.ClientConfig)
	if err != nil {
		return err
	}
	if d.Alice, err = client.Login(ctx, connector.Credentials{User: "alice", Password: d.Info.Users["alice"].Password}); err != nil {
		return err
	}
	if err := d.awaitPublication(ctx); err != nil {
		return err
	}
	for _, request := range d.choices() {
		if _, err := d.Alice.UpdateProvider(ctx, request); err != nil {
			return err
		}
	}
	return nil
}

// awaitPublication waits until the registry lists each provider at this run's address, and writes out the PNCs.
func (d *Demo) awaitPublication(ctx context.Context) error {
	return await(ctx, func() (bool, error) {
		listings, err := d.Alice.FindProviders(ctx, &eclv1.FindProvidersRequest{})
		published := 0
		for _, listing := range listings {
			p := d.Info.Providers[listing.GetName()]
			if p.URL != listing.GetDescription().GetEndpoint() {
				continue
			}
			if published++; p.Certificate != "" {
				pnc, parseErr := pki.ParseCertificates(listing.GetDescription().GetCertificate())
				err = errors.Join(err, parseErr, pki.WriteCertificates(p.Certificate, pnc...))
			}
		}
		return published == len(d.Info.Providers), err
	})
}

// chooseForDirect repeats the choices for the connector that runs in the user's own process.
func (d *Demo) chooseForDirect(ctx context.Context) error {
	var cfg clientconfig.Config
	if err := config.LoadEnv(d.Info.ClientConfig, &cfg, nil); err != nil {
		return err
	}
	direct, err := cfg.OpenDirect(ctx)
	if err != nil {
		return err
	}
	// Nothing is encrypted to this login, so it need not wait for an RSA key.
	key, err := pki.NewKey(pki.P256)
	if err != nil {
		return err
	}
	session, err := direct.LoginWithKey(ctx, issuance.Credentials{User: "alice", Password: d.Info.Users["alice"].Password}, key, nil)
	if err != nil {
		return fmt.Errorf("logging alice in directly: %w", err)
	}
	for _, request := range d.choices() {
		if _, err := session.UpdateProvider(ctx, request); err != nil {
			return err
		}
	}
	return session.Logout(ctx)
}
