package provider

import (
	"context"
	"errors"
	"path/filepath"
	"time"

	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/repository/oaipmh"
	"ecl.example/ecl/internal/repository/remote"
	"ecl.example/ecl/internal/repository/sru"
	"ecl.example/ecl/internal/repository/store"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// startPatience is how long early requests are kept waiting for the log to be replayed. After
	// that they are refused until it has been.
	startPatience = 2 * time.Second
	sweepInterval = 6 * time.Hour
)

func (p *provider) openRepository(ctx context.Context) error {
	switch rt, choice := p.rt, p.cfg.Repository; {
	case choice.SRU != nil:
		p.repo = sru.New(*choice.SRU, p.http, rt.Limits)
		return nil
	case choice.GRPC != "":
		conn, err := rt.Dial(mtls.Repository+"/"+p.cfg.Name, choice.GRPC)
		if err != nil {
			return err
		}
		spool := repository.Spool{Dir: filepath.Join(rt.DataDir, "spool"), Limits: rt.Limits}
		p.repo = &remote.Repository{Client: eclv1.NewRepositoryServiceClient(conn), Spool: spool, Now: rt.Now}
		return nil
	default:
		return p.openStore(ctx)
	}
}

func (p *provider) openStore(ctx context.Context) (err error) {
	rt := p.rt
	if p.store, err = store.Open(ctx, rt.Bus, store.Options{Dir: rt.DataDir, Limits: rt.Limits, Log: rt.Log, Now: rt.Now}); err != nil {
		return err
	}
	p.repo = p.store
	rt.ReadyWhen("records", p.store.Ready)
	rt.Go(func(ctx context.Context) error { return errors.Join(p.store.Run(ctx), p.store.Close()) })
	rt.Go(p.sweep)
	for _, source := range p.cfg.Repository.Harvest {
		rt.Go(oaipmh.New(source, oaipmh.Options{Store: p.store, Client: p.http, Limits: rt.Limits, Log: rt.Log, Now: rt.Now}).Run)
	}
	return nil
}

func (p *provider) awaitRecords(ctx context.Context) error {
	if p.store == nil {
		return nil
	}
	patience, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	if p.store.AwaitReady(patience) != nil {
		p.rt.Log.Info("not ready until the record log has been replayed")
	}
	return ctx.Err()
}

func (p *provider) sweep(ctx context.Context) error {
	for {
		if err := p.store.Sweep(ctx); err != nil && ctx.Err() == nil {
			p.rt.Log.Warn("could not look for packages that no record names", "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(sweepInterval):
		}
	}
}
