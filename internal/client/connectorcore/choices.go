package connectorcore

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol/uddi"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// maxAccountField bounds what a user can make the store keep.
const maxAccountField = 1024

// choices are a user's, by provider ID. They are stored under a name and a key that both come
// from the secret which the ca gives only at login, so the store alone shows neither whose they
// are nor what they hold.
type choices map[string]choice

type choice struct {
	Selected *bool    `json:"selected,omitempty"` // nil until the user says
	Username string   `json:"username,omitempty"`
	Password string   `json:"password,omitempty"`
	Consent  []string `json:"consent,omitempty"`
	Verdict  verdict  `json:"verdict,omitzero"`
	// Restored is when the user has all their [Tries] again. It outlasts the rest of the choice.
	Restored time.Time `json:"restored,omitzero"`
}

// readChoices asks the store each time, so that consent withdrawn at one replica holds at all.
func (s *Session) readChoices(ctx context.Context) (choices, error) {
	if s.user == "" {
		return nil, nil
	}
	if _, err := s.loginCNC(ctx); err != nil {
		return nil, err
	}
	sealed, err := s.choices.Get(ctx, s.vault.ID())
	if err != nil {
		return nil, err
	}
	return s.openChoices(sealed)
}

func (s *Session) openChoices(sealed []byte) (choices, error) {
	if sealed == nil {
		return choices{}, nil
	}
	data, err := s.vault.Open("choices", sealed)
	if err != nil {
		return nil, err
	}
	return decode[choices]("choice of providers", data)
}

func (s *Session) selected(id string, chosen choice) bool {
	if chosen.Selected != nil {
		return *chosen.Selected
	}
	if len(s.preselected) > 0 && !s.preselected[id] || s.catalogue.approvalOf(id) != granted {
		return false
	}
	// A provider that has not described itself may turn out to be open.
	return s.user != "" || s.catalogue.describe(id).GetProfile() <= eclv1.Profile_PROFILE_ANONYMOUS
}

// FindProviders lists the providers of the registry and the configuration.
func (s *Session) FindProviders(ctx context.Context, request *eclv1.FindProvidersRequest) (*eclv1.FindProvidersResponse, error) {
	if len(request.GetText()) > int(s.limits.Query) {
		return nil, fault.Exceeded("query", "the text is longer than %s; shorten it", s.limits.Query)
	}
	chosen, err := s.readChoices(ctx)
	if err != nil {
		return nil, err
	}
	known, err := s.known(ctx, !request.GetSelected())
	if err != nil {
		return nil, err
	}
	s.explainUnknown(ctx, known.ids)
	response := &eclv1.FindProvidersResponse{}
	for _, id := range s.withinSight(known, chosen, nil) {
		listing := s.listing(newTarget(known, id, chosen[id]))
		if uddi.Matches(listing.GetDescription(), request.GetText()) && (listing.GetSelected() || !request.GetSelected()) {
			response.Listings = append(response.Listings, listing)
		}
	}
	return response, nil
}

func (s *Session) listing(t target) *eclv1.Listing {
	l := &eclv1.Listing{
		Name: t.name, ShortName: t.short, Description: s.catalogue.describe(t.id), New: s.catalogue.isNew(t.id),
		Selected: s.selected(t.id, t.chosen), Account: t.chosen.Username, Consent: t.chosen.Consent,
	}
	if err := s.catalogue.barred(t.id); err != nil {
		l.Barred = fault.From(err).Message
	}
	return l
}

// UpdateProvider selects or drops a provider, or changes the user's account or consent there.
func (s *Session) UpdateProvider(ctx context.Context, request *eclv1.UpdateProviderRequest) (*eclv1.UpdateProviderResponse, error) {
	if err := s.requireLogin("to choose providers"); err != nil {
		return nil, err
	}
	before, err := s.readChoices(ctx)
	if err != nil {
		return nil, err
	}
	t, err := s.target(ctx, request.GetProvider())
	if gone := providerID(request.GetProvider()); fault.Is(err, fault.NotFound) && before[gone].isSet() {
		t, err = target{id: gone, name: fullName(gone)}, nil // an account must be removable after its provider has left
	}
	if err != nil {
		return nil, err
	}
	if err := s.checkUpdate(ctx, t.id, request); err != nil {
		return nil, err
	}
	t.chosen, err = s.changeChoice(ctx, t.id, func(c choice) (choice, error) { return c.with(request), nil })
	if err != nil {
		return nil, err
	}
	return &eclv1.UpdateProviderResponse{Listing: s.listing(t)}, nil
}

// changeChoice may call change again after a race.
func (s *Session) changeChoice(ctx context.Context, id string, change func(choice) (choice, error)) (after choice, err error) {
	err = s.choices.Update(ctx, s.vault.ID(), func(sealed []byte) ([]byte, error) {
		all, err := s.openChoices(sealed)
		if err != nil {
			return nil, err
		}
		before, err := all.size()
		if err != nil {
			return nil, err
		}
		if after, err = change(all[id]); err != nil {
			return nil, err
		}
		all[id] = after
		maps.DeleteFunc(all, func(_ string, c choice) bool { return !c.isSet() && !c.Restored.After(s.now()) })
		// Something can always be taken away.
		if size, err := all.size(); err != nil {
			return nil, err
		} else if size > max(before, int(s.limits.Choices)) {
			return nil, fault.Exceeded("choices", "your stored choices would pass %s; forget an account or withdraw a consent first", s.limits.Choices)
		}
		data, err := encode(all)
		return s.vault.Seal("choices", data), err
	})
	return after, err
}

// size counts only what the user chose, so that one who is at the limit can still try a password.
func (all choices) size() (int, error) {
	chosen := choices{}
	for id, c := range all {
		if c.Verdict, c.Restored = (verdict{}), (time.Time{}); c.isSet() {
			chosen[id] = c
		}
	}
	data, err := encode(chosen)
	return len(data), err
}

// checkUpdate asks nothing of the provider when the user only takes things away.
func (s *Session) checkUpdate(ctx context.Context, id string, request *eclv1.UpdateProviderRequest) error {
	account, consent := request.GetAccount(), request.GetConsent().GetAttributes()
	if account.GetUsername() == "" && len(consent) == 0 {
		return nil
	}
	d, err := s.description(ctx, id)
	if err != nil {
		return err
	}
	if account.GetUsername() != "" {
		switch {
		case d.GetProfile() != eclv1.Profile_PROFILE_USERNAME:
			return fault.New(fault.BadRequest, "%s has no accounts, so it needs no user name", fullName(id))
		case account.GetPassword() == "":
			return fault.New(fault.BadRequest, "the account at %s needs its password", fullName(id))
		case max(len(account.GetUsername()), len(account.GetPassword())) > maxAccountField:
			return fault.New(fault.BadRequest, "a user name or password has at most %d bytes", maxAccountField)
		}
	}
	for _, name := range consent {
		if !slices.Contains(d.GetRequiredAttributes(), name) {
			return fault.New(fault.BadRequest, "%s does not ask for %.100q; it asks for [%s]",
				fullName(id), name, strings.Join(d.GetRequiredAttributes(), ", "))
		}
	}
	return nil
}

func (c choice) isSet() bool { return c.Selected != nil || c.Username != "" || len(c.Consent) > 0 }

func (c choice) with(request *eclv1.UpdateProviderRequest) choice {
	if account := request.GetAccount(); account != nil {
		c.Username, c.Password, c.Verdict = strings.TrimSpace(account.GetUsername()), "", verdict{}
		if c.Username != "" {
			c.Password = account.GetPassword()
		}
	}
	if consent := request.GetConsent(); consent != nil {
		c.Consent = slices.Compact(slices.Sorted(slices.Values(consent.GetAttributes())))
	}
	if request.Selected != nil {
		if !request.GetSelected() {
			c = choice{Restored: c.Restored}
		}
		c.Selected = request.Selected
	}
	return c
}
