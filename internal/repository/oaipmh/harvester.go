package oaipmh

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/records"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	firstBackOff = 5 * time.Second
	// tokenAttempts is how often a page may fail before its token is given up as the cause.
	tokenAttempts = 5
	// overlap allows for repositories that publish a change some time after its datestamp.
	overlap = time.Hour
)

// Store is where a harvest keeps its records and its progress.
type Store interface {
	// Put saves or deletes records durably. It leaves alone those that have not changed.
	Put(ctx context.Context, records []*eclv1.Record) ([]*eclv1.ImportResult, error)
	// IDs lists the live records of a collection.
	IDs(ctx context.Context, collection string) ([]string, error)
	// State returns nil for a key that was never set.
	State(ctx context.Context, key string) ([]byte, error)
	SetState(ctx context.Context, key string, value []byte) error
	// Lead calls work once no other replica is doing so, and cancels it if that can no longer be promised.
	Lead(ctx context.Context, key string, work func(context.Context) error) error
}

// Options are what a harvester needs from its provider.
type Options struct {
	Store  Store
	Client *http.Client
	Limits limits.Limits
	Log    *slog.Logger
	Now    func() time.Time
}

// Harvester copies one repository's changes into a store, on a schedule.
type Harvester struct {
	config Config
	store  Store
	client *http.Client
	limits limits.Limits
	log    *slog.Logger
	now    func() time.Time
	sleep  func(context.Context, time.Duration) error
}

// New returns a harvester that has not started.
func New(config Config, options Options) *Harvester {
	config.MetadataPrefix = cmp.Or(config.MetadataPrefix, defaultPrefix)
	config.Interval = cmp.Or(config.Interval, defaultInterval)
	return &Harvester{
		config: config, store: options.Store, client: options.Client, limits: options.Limits,
		log: options.Log.With("collection", config.Collection), now: options.Now, sleep: sleep,
	}
}

// Run harvests until ctx ends, whenever this replica holds the lease. Failures are logged and tried again.
func (h *Harvester) Run(ctx context.Context) error {
	for ctx.Err() == nil {
		if err := h.store.Lead(ctx, h.config.key(), h.lead); ctx.Err() == nil {
			h.log.Warn("the harvest lost its lease", "error", err)
			_ = h.sleep(ctx, firstBackOff) // the loop sees that ctx has ended
		}
	}
	return nil
}

func (h *Harvester) lead(ctx context.Context) error {
	var stuckAt string
	for failures := 0; ; {
		p, err := h.load(ctx)
		var wait time.Duration
		if err == nil {
			if failures%tokenAttempts == 0 && p.Token == stuckAt && failures > 0 {
				p.Token = ""
			}
			wait, err = h.catchUp(ctx, p)
			if p.Token != "" && p.Token != stuckAt { // a page was gained
				stuckAt, failures = p.Token, 0
			}
		}
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			failures = 0
		default:
			wait = min(firstBackOff<<min(2*failures, 20), h.config.Interval)
			failures++
			h.log.Warn("the harvest failed, and will resume", "error", err, "after", wait)
		}
		if err := h.sleep(ctx, wait); err != nil {
			return err
		}
	}
}

// catchUp does whatever is due, and returns the time until more will be.
func (h *Harvester) catchUp(ctx context.Context, p *progress) (time.Duration, error) {
	untilDue := func(last time.Time, interval time.Duration) time.Duration {
		return min(last.Add(interval).Sub(h.now()), interval)
	}
	if p.Token != "" || untilDue(p.Harvested, h.config.Interval) <= 0 {
		if err := h.harvest(ctx, p); err != nil {
			return 0, err
		}
	}
	if h.config.PruneInterval == 0 {
		return untilDue(p.Harvested, h.config.Interval), nil
	}
	if untilDue(p.Pruned, h.config.PruneInterval) <= 0 {
		if err := h.prune(ctx, p); err != nil {
			return 0, err
		}
	}
	return min(untilDue(p.Harvested, h.config.Interval), untilDue(p.Pruned, h.config.PruneInterval)), nil
}

// harvest makes or finishes one pass over the changes since the last.
func (h *Harvester) harvest(ctx context.Context, p *progress) error {
	outcomes, resumed := map[eclv1.Outcome]int{}, p.Token != ""
	err := h.pass(ctx, p, outcomes)
	if errors.Is(err, errBadToken) && resumed { // tokens expire while a harvest is interrupted
		p.Token = ""
		err = h.pass(ctx, p, outcomes)
	}
	if err != nil {
		return err
	}
	h.log.Info("harvested", "added", outcomes[eclv1.Outcome_OUTCOME_ADDED], "updated", outcomes[eclv1.Outcome_OUTCOME_UPDATED],
		"deleted", outcomes[eclv1.Outcome_OUTCOME_DELETED], "refused", outcomes[eclv1.Outcome_OUTCOME_REFUSED])
	return nil
}

func (h *Harvester) pass(ctx context.Context, p *progress, outcomes map[eclv1.Outcome]int) (err error) {
	var from string
	if p.Token == "" && !p.From.IsZero() {
		if from, err = h.datestamp(ctx, p.From.Add(-overlap)); err != nil {
			return err
		}
	}
	return h.list(ctx, "ListRecords", from, p.Token, func(page *records.Response, next string) error {
		if err := h.keep(ctx, page, outcomes); err != nil {
			return err
		}
		if p.Token == "" {
			p.Began = h.responseDate(page)
		}
		if p.Token = next; next == "" {
			p.From, p.Began, p.Harvested = p.Began, time.Time{}, h.now()
		}
		return h.save(ctx, p)
	})
}

// responseDate falls back on a time that is early enough in any zone.
func (h *Harvester) responseDate(page *records.Response) time.Time {
	if date, err := time.Parse(time.RFC3339, page.Text("responseDate")); err == nil {
		return date
	}
	return h.now().AddDate(0, 0, -1)
}

// keep stores a page. A record that is refused is logged, and comes again when the repository changes it.
func (h *Harvester) keep(ctx context.Context, page *records.Response, outcomes map[eclv1.Outcome]int) error {
	for _, err := range page.Refused {
		outcomes[eclv1.Outcome_OUTCOME_REFUSED]++
		h.log.Warn("a harvested record was refused", "error", err)
	}
	var batch []*eclv1.Record
	for _, item := range page.Items {
		item.Record.Collection = h.config.Collection
		batch = append(batch, item.Record)
	}
	if len(batch) == 0 {
		return nil
	}
	results, err := h.store.Put(ctx, batch)
	for i, result := range results {
		outcomes[result.GetOutcome()]++
		if result.GetOutcome() == eclv1.Outcome_OUTCOME_REFUSED {
			h.log.Warn("a harvested record was refused", "id", batch[i].GetId(), "error", result.GetMessage())
		}
	}
	return err
}

// prune deletes the records that the repository no longer lists.
func (h *Harvester) prune(ctx context.Context, p *progress) error {
	listed := map[string]bool{}
	err := h.list(ctx, "ListIdentifiers", "", "", func(page *records.Response, _ string) error {
		for _, header := range page.Status("header") {
			listed[records.HeaderID(header)] = header.Attr("status") != "deleted"
		}
		return nil
	})
	if err != nil {
		return err
	}
	held, err := h.store.IDs(ctx, h.config.Collection)
	if err != nil {
		return err
	}
	if len(listed) == 0 && len(held) > 0 {
		return errors.New("the repository lists no records at all, which is taken for a fault; nothing was deleted")
	}
	var gone []*eclv1.Record
	for _, id := range held {
		if !listed[id] {
			gone = append(gone, &eclv1.Record{Id: id, Collection: h.config.Collection, Deleted: true})
		}
	}
	if len(gone) > 0 {
		if _, err := h.store.Put(ctx, gone); err != nil {
			return err
		}
		h.log.Info("deleted the records that the repository no longer lists", "deleted", len(gone))
	}
	p.Pruned = h.now()
	return h.save(ctx, p)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return ctx.Err()
	}
}
