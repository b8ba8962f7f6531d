package registry

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/protocol/uddi"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// view is the registry as inquirers see it at one moment. It never changes.
type view struct {
	businesses map[uddi.Key]*uddi.Business
	services   map[uddi.Key]*uddi.Service
	bindings   map[uddi.Key]*uddi.Binding
	tModels    map[uddi.Key]*uddi.TModel
	providers  []*eclv1.Registration // in order of ID
	claims     map[string][]claim    // by provider ID
}

// claim is one publisher's entry for a provider.
type claim struct {
	publisher string
	id        string
	listed    bool
}

// holding is a stored estate, with the providers that its services describe.
type holding struct {
	*estate
	revision  uint64
	written   time.Time
	providers map[uddi.Key]provider
}

type provider struct {
	*eclv1.ProviderDescription
	pnc    *x509.Certificate
	member string
	size   limits.Bytes // of its service
}

func newHolding(e *estate, revision uint64) *holding {
	h := &holding{estate: e, revision: revision, providers: map[uddi.Key]provider{}}
	for _, s := range e.Services {
		r, _ := s.Registration() // a provider that could not be read was never saved
		if pnc, err := x509.ParseCertificate(r.GetDescription().GetCertificate()); err == nil {
			d := r.GetDescription()
			h.providers[s.Key] = provider{d, pnc, memberOf(d.GetId()), limits.Bytes(len(uddi.Marshal("businessService", s)))}
		}
	}
	return h
}

// standing says what is known of a provider now: its member, or nil if its PNC does not verify,
// and whether it answers, or nil if it has not been asked.
type standing func(provider) (member *trust.Member, answers *bool)

func newView(holdings []*holding, standing standing) *view {
	v := &view{
		businesses: map[uddi.Key]*uddi.Business{}, services: map[uddi.Key]*uddi.Service{},
		bindings: map[uddi.Key]*uddi.Binding{}, tModels: map[uddi.Key]*uddi.TModel{}, claims: map[string][]claim{},
	}
	for _, t := range uddi.StockTModels() {
		v.tModels[t.Key] = &t
	}
	// Two replicas may admit rival entries for a provider at once. All must then list the same one.
	rank := func(h *holding) int {
		return slices.IndexFunc([]string{keyHolder, neighbour, account}, publisher{name: h.Publisher}.is)
	}
	slices.SortFunc(holdings, func(a, b *holding) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a.Publisher, b.Publisher)) })
	for _, h := range holdings {
		for _, t := range h.TModels {
			v.tModels[t.Key] = &t
		}
		for _, b := range h.Businesses {
			v.businesses[b.Key] = &b
		}
		for _, s := range h.Services {
			if p, ok := h.providers[s.Key]; ok {
				v.addProvider(h.Publisher, s, p, standing)
			} else {
				v.addService(s)
			}
		}
	}
	slices.SortFunc(v.providers, func(a, b *eclv1.Registration) int {
		return strings.Compare(a.GetDescription().GetId(), b.GetDescription().GetId())
	})
	return v
}

func (v *view) addProvider(publisher string, s uddi.Service, p provider, standing standing) {
	d := p.ProviderDescription
	member, answers := standing(p)
	listed := member != nil && !slices.ContainsFunc(v.claims[d.GetId()], func(c claim) bool { return c.listed })
	v.claims[d.GetId()] = append(v.claims[d.GetId()], claim{publisher, d.GetId(), listed})
	if !listed {
		return
	}
	if answers != nil {
		note := uddi.Reference{TModel: uddi.TModelAnswers, Value: uddi.Token(strconv.FormatBool(*answers))}
		s.Categories.References = append(slices.Clip(s.Categories.References), note)
	}
	if v.businesses[s.BusinessKey] == nil {
		v.businesses[s.BusinessKey] = memberBusiness(member)
	}
	v.addService(s)
	v.providers = append(v.providers, &eclv1.Registration{Description: d, Answers: answers})
}

// memberBusiness holds the providers that publish themselves. It is the trust file's, not a publisher's.
func memberBusiness(member *trust.Member) *uddi.Business {
	b := &uddi.Business{Key: uddi.MemberKey(member.ID)}
	for _, name := range slices.Compact([]string{cmp.Or(member.Name, member.ID), member.ID}) {
		b.Names = append(b.Names, uddi.Text{Value: uddi.Token(fmt.Sprintf("%.255s", name))})
	}
	return b
}

func (v *view) addService(s uddi.Service) {
	v.services[s.Key] = &s
	for i, binding := range s.Bindings {
		v.bindings[binding.Key] = &s.Bindings[i]
	}
	business := v.businesses[s.BusinessKey]
	business.Services = append(business.Services, s)
}

func (v *view) has(key uddi.Key) bool {
	return v.businesses[key] != nil || v.services[key] != nil || v.bindings[key] != nil || v.tModels[key] != nil
}

// get answers the four get calls.
func (v *view) get(keys *uddi.Keys) (out uddi.Entities, err error) {
	if out.Businesses, err = lookUp(v.businesses, keys.Businesses); err != nil {
		return out, err
	}
	if out.Services, err = lookUp(v.services, keys.Services); err != nil {
		return out, err
	}
	if out.Bindings, err = lookUp(v.bindings, keys.Bindings); err != nil {
		return out, err
	}
	out.TModels, err = lookUp(v.tModels, keys.TModels)
	return out, err
}

// lookUp answers a repeated key once, so that a short request cannot ask for a huge reply.
func lookUp[T any](entities map[uddi.Key]*T, keys []uddi.Key) ([]T, error) {
	var found []T
	for i, key := range keys {
		if entities[key] == nil {
			return nil, unknownKey(key)
		}
		if !slices.Contains(keys[:i], key) {
			found = append(found, *entities[key])
		}
	}
	return found, nil
}
