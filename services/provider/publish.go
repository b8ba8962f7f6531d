package provider

import (
	"context"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// reviewInterval is how soon the registry learns that the policy or the repository offers other operations.
	reviewInterval = 5 * time.Second
	// republishInterval mends a registry that has lost its records, and keeps its signed copy fresh.
	republishInterval = time.Hour
	publishTimeout    = 10 * time.Second
)

func (p *provider) startPublishing(context.Context) error {
	var registry uddi.Publisher
	switch address := p.cfg.Registry; {
	case address == "":
		return nil
	case outbound.IsWebAddress(address):
		client := &soap.Client{HTTP: p.http, Limits: p.rt.Limits, Inside: p.rt.Inside}
		registry = &uddi.Client{SOAP: client, URL: address, Identity: p.keys.Current, Now: p.rt.Now}
	default:
		conn, err := p.rt.Dial(mtls.Registry, address)
		if err != nil {
			return err
		}
		registry = uddi.Remote{Client: eclv1.NewRegistryServiceClient(conn)}
	}
	p.rt.Go(func(ctx context.Context) error {
		p.keepPublished(ctx, registry)
		return nil
	})
	return nil
}

// keepPublished runs until ctx ends. The provider serves whether or not the registry answers.
func (p *provider) keepPublished(ctx context.Context, registry uddi.Publisher) {
	var published *eclv1.ProviderDescription
	var due time.Time
	publish := func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, publishTimeout)
		defer cancel()
		description, err := p.describe(ctx)
		if err != nil || proto.Equal(description, published) && time.Now().Before(due) {
			return err
		}
		err = p.publish(ctx, registry, description)
		if p.metrics.unpublished.Store(err != nil); err == nil {
			published, due = description, time.Now().Add(republishInterval)
		}
		return err
	}
	for daemon.Retry(ctx, p.rt.Log, "publishing to the registry", publish) == nil {
		select {
		case <-ctx.Done():
			return
		case <-p.keys.Changed():
		case <-time.After(reviewInterval):
		}
	}
}

func (p *provider) publish(ctx context.Context, registry uddi.Publisher, description *eclv1.ProviderDescription) error {
	signed, err := p.sign(description)
	if err != nil {
		return err
	}
	if err := registry.Publish(ctx, signed); !fault.Is(err, fault.LimitExceeded) {
		return err
	}
	// A proof more than doubles a long description. Connectors then get it from Explain.
	return registry.Publish(ctx, description)
}
