package registry

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// edit is one attempt at a publisher's call. It holds the rules of publication. It changes only
// its own copy of the estate, and never its arguments, because it may be run again.
type edit struct {
	*estate
	by     publisher
	view   *view
	verify func(*eclv1.ProviderDescription) error

	// taken lists other publishers' entries that this edit supersedes.
	taken []claim
}

func newKey() uddi.Key {
	return uddi.Key("uddi:" + strings.TrimPrefix(soap.NewMessageID(), "urn:uuid:"))
}

// save returns the entities as they were saved.
func (e *edit) save(in *uddi.Entities) (out uddi.Entities, err error) {
	if !e.by.is(account) && len(in.Businesses)+len(in.TModels) > 0 {
		return out, uddi.UserMismatch.New("a provider may save only its own service; businesses and tModels need a publisher's account")
	}
	if err := in.Check(func(key uddi.Key) bool { return e.view.tModels[key] != nil || e.tModel(key) >= 0 }); err != nil {
		return out, err
	}
	if out.TModels, err = each(in.TModels, e.saveTModel); err != nil {
		return out, err
	}
	if out.Businesses, err = each(in.Businesses, e.saveBusiness); err != nil {
		return out, err
	}
	if out.Services, err = each(in.Services, e.saveService); err != nil {
		return out, err
	}
	out.Bindings, err = each(in.Bindings, e.saveBinding)
	return out, err
}

func each[In, Out any](items []In, do func(In) (Out, error)) ([]Out, error) {
	results := make([]Out, len(items))
	for i, item := range items {
		var err error
		if results[i], err = do(item); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// keyFor returns the key to save an entity under, given its index in the estate.
func (e *edit) keyFor(key uddi.Key, index int) (uddi.Key, error) {
	switch {
	case key == "":
		return newKey(), nil
	case index >= 0:
		return key, nil
	case e.view.has(key):
		return "", e.notOwned(key)
	}
	return "", uddi.KeyUnavailable.New("nothing has the key %q; the registry chooses the key of a new entity, so leave it out", key)
}

func (e *edit) notOwned(key uddi.Key) error {
	if e.view.has(key) {
		return uddi.UserMismatch.New("%q belongs to another publisher", key)
	}
	return unknownKey(key)
}

func unknownKey(key uddi.Key) error {
	return uddi.InvalidKeyPassed.New("the registry has nothing of that kind with the key %q", key)
}

func (e *edit) saveTModel(t uddi.TModel) (_ uddi.TModel, err error) {
	i := e.tModel(t.Key)
	if t.Key, err = e.keyFor(t.Key, i); err != nil {
		return t, err
	}
	t.Deleted = false
	e.TModels = put(e.TModels, i, t)
	return t, nil
}

// saveBusiness replaces a business whole, so a service that it no longer lists is deleted.
func (e *edit) saveBusiness(b uddi.Business) (_ uddi.Business, err error) {
	i := e.business(b.Key)
	if b.Key, err = e.keyFor(b.Key, i); err != nil {
		return b, err
	}
	bare := b
	bare.Services = nil
	e.Businesses = put(e.Businesses, i, bare)
	b.Services, err = each(b.Services, func(s uddi.Service) (uddi.Service, error) {
		if s.BusinessKey != "" && s.BusinessKey != b.Key {
			return s, uddi.Unsupported.New("this registry has no service projections; a service's businessKey must be that of its business")
		}
		s.BusinessKey = b.Key
		return e.saveService(s)
	})
	listed := estate{Services: b.Services}
	e.Services = slices.DeleteFunc(e.Services, func(s uddi.Service) bool { return s.BusinessKey == b.Key && listed.service(s.Key) < 0 })
	return b, err
}

func (e *edit) saveService(s uddi.Service) (uddi.Service, error) {
	s.Categories.References = slices.DeleteFunc(slices.Clone(s.Categories.References), func(r uddi.Reference) bool { return r.TModel == uddi.TModelAnswers })
	s.Bindings = slices.Clone(s.Bindings)
	registration, err := s.Registration()
	if err != nil {
		return s, err
	}
	if registration != nil {
		if err := e.admit(registration.GetDescription()); err != nil {
			return s, err
		}
	}
	if e.by.is(account) {
		err = e.placeInAccount(&s, registration.GetDescription().GetId())
	} else {
		err = placeUnderMember(&s, registration.GetDescription().GetId())
	}
	if err != nil {
		return s, err
	}
	stored := s
	stored.Bindings = slices.Clone(s.Bindings)
	e.Services = put(e.Services, e.service(s.Key), stored)
	return s, nil
}

// admit decides whether the publisher may list a provider. An entry belongs to whoever listed it
// first, but yields to the holder of the PNC's key, and to anyone once its PNC no longer verifies.
func (e *edit) admit(d *eclv1.ProviderDescription) error {
	if !e.by.speaksFor(d.GetId()) {
		return uddi.UserMismatch.New("%s may not publish the provider %q", e.by.name, d.GetId())
	}
	if err := e.verify(d); err != nil {
		return uddi.InvalidValue.Wrap(err)
	}
	for _, other := range e.view.claims[d.GetId()] {
		if other.publisher == e.by.name {
			continue
		}
		if other.listed && !e.by.is(keyHolder) {
			return uddi.UserMismatch.New("another publisher has listed %s; it, or the registry's operator, must withdraw it first", d.GetId())
		}
		e.taken = append(e.taken, other)
	}
	return nil
}

// placeUnderMember gives a provider's own service the keys that follow from its ID.
func placeUnderMember(s *uddi.Service, id string) error {
	if id == "" || len(s.Bindings) != 1 {
		return uddi.UserMismatch.New("a provider may save only its own service, with one binding, which names %s", uddi.TModelProvider)
	}
	key, err := uddi.ProviderKey(id)
	if err != nil {
		return err
	}
	member, _, _ := pki.ParseProviderID(id)
	binding := &s.Bindings[0]
	for _, field := range []struct {
		given *uddi.Key
		fixed uddi.Key
	}{{&s.BusinessKey, uddi.MemberKey(member)}, {&s.Key, key}, {&binding.ServiceKey, key}, {&binding.Key, key + ":soap"}} {
		if *field.given != "" && *field.given != field.fixed {
			return uddi.KeyUnavailable.New("the key %q must be %q, or be left out", *field.given, field.fixed)
		}
		*field.given = field.fixed
	}
	return nil
}

// placeInAccount checks or chooses the keys of a service. id is empty unless it is a provider's.
func (e *edit) placeInAccount(s *uddi.Service, id string) (err error) {
	if twin := e.provider(id); twin >= 0 && e.Services[twin].Key != s.Key {
		if s.Key != "" {
			return uddi.InvalidValue.New("the service %q describes %s already", e.Services[twin].Key, id)
		}
		s.Key = e.Services[twin].Key
	}
	i := e.service(s.Key)
	if s.Key, err = e.keyFor(s.Key, i); err != nil {
		return err
	}
	if s.BusinessKey == "" && i >= 0 {
		s.BusinessKey = e.Services[i].BusinessKey
	}
	if s.BusinessKey == "" {
		return uddi.InvalidKeyPassed.New("a new service needs a businessKey; save a business first")
	}
	if e.business(s.BusinessKey) < 0 {
		return e.notOwned(s.BusinessKey)
	}
	for n := range s.Bindings {
		b := &s.Bindings[n]
		if b.Key, err = e.keyFor(b.Key, e.serviceWith(b.Key)); err != nil {
			return err
		}
		if (b.ServiceKey != "" && b.ServiceKey != s.Key) || slices.ContainsFunc(s.Bindings[:n], hasKey(b.Key)) {
			return uddi.InvalidKeyPassed.New("the binding %q is repeated, or names another service than the one that holds it", b.Key)
		}
		b.ServiceKey = s.Key
		if from := e.serviceWith(b.Key); from >= 0 && from != i {
			e.Services[from].Bindings = slices.DeleteFunc(e.Services[from].Bindings, hasKey(b.Key))
		}
	}
	return nil
}

// saveBinding saves the whole service again, because a binding can make a provider of it.
func (e *edit) saveBinding(b uddi.Binding) (uddi.Binding, error) {
	i := e.service(b.ServiceKey)
	if b.ServiceKey == "" {
		if i = e.serviceWith(b.Key); i < 0 {
			return b, uddi.InvalidKeyPassed.New("a binding needs the serviceKey of one of your services")
		}
	}
	if i < 0 {
		return b, e.notOwned(b.ServiceKey)
	}
	s := e.Services[i]
	s.Bindings = put(slices.Clone(s.Bindings), slices.IndexFunc(s.Bindings, hasKey(b.Key)), b)
	position := slices.IndexFunc(s.Bindings, hasKey(b.Key))
	s, err := e.saveService(s)
	if err != nil {
		return b, err
	}
	return s.Bindings[position], nil
}

func (e *edit) delete(keys *uddi.Keys) error {
	for _, key := range keys.Businesses {
		i := e.business(key)
		if i < 0 {
			return e.notOwned(key)
		}
		e.Businesses = slices.Delete(e.Businesses, i, i+1)
		e.Services = slices.DeleteFunc(e.Services, func(s uddi.Service) bool { return s.BusinessKey == key })
	}
	for _, key := range keys.Services {
		i := e.service(key)
		if i < 0 {
			return e.notOwned(key)
		}
		e.Services = slices.Delete(e.Services, i, i+1)
	}
	for _, key := range keys.Bindings {
		i := e.serviceWith(key)
		if i < 0 {
			return e.notOwned(key)
		}
		if !e.by.is(account) {
			return uddi.Unsupported.New("a provider's service cannot be left without its binding; use delete_service")
		}
		e.Services[i].Bindings = slices.DeleteFunc(e.Services[i].Bindings, hasKey(key))
	}
	for _, key := range keys.TModels {
		i := e.tModel(key)
		if i < 0 {
			return e.notOwned(key)
		}
		e.TModels[i].Deleted = true // only hidden, since others may refer to it (UDDI 3.0.2 section 5.2.11)
	}
	return nil
}

// registered answers get_registeredInfo. It includes providers that are not listed because their
// PNC no longer verifies, so that their owner can delete them.
func (e *estate) registered(selection string) (uddi.Infos, error) {
	if selection != "all" && selection != "visible" && selection != "hidden" {
		return uddi.Infos{}, uddi.FatalError.New("infoSelection must be all, visible or hidden")
	}
	var infos uddi.Infos
	for _, b := range e.Businesses {
		for _, s := range e.Services {
			if s.BusinessKey == b.Key {
				b.Services = append(b.Services, s)
			}
		}
		infos.Businesses = append(infos.Businesses, businessInfo(&b))
	}
	for _, t := range e.TModels {
		if selection == "all" || t.Deleted == (selection == "hidden") {
			infos.TModels = append(infos.TModels, tModelInfo(&t))
		}
	}
	return infos, nil
}
