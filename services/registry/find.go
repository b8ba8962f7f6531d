package registry

import (
	"cmp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/protocol/uddi"
)

// inquiry is one of UDDI's find calls against a view. A call with no criteria finds everything.
type inquiry struct {
	*uddi.Find
	q        qualifiers
	view     *view
	pageSize int
	// speaks is what a binding must speak: the tModelBag, and what an inner find_tModel found.
	speaks []uddi.Key
}

func newInquiry(v *view, find *uddi.Find, pageSize int) (*inquiry, error) {
	q, err := readQualifiers(find.Qualifiers)
	if err != nil {
		return nil, err
	}
	in := &inquiry{Find: find, q: q, view: v, pageSize: pageSize}
	if find.TModels != nil {
		in.speaks = slices.Clone(find.TModels.Keys)
	}
	if find.FindTModel != nil {
		inner, err := newInquiry(v, find.FindTModel, pageSize)
		if err != nil {
			return nil, err
		}
		for _, t := range inner.tModels() {
			in.speaks = append(in.speaks, t.Key)
		}
	}
	if find.BusinessKey != "" && v.businesses[find.BusinessKey] == nil {
		return nil, unknownKey(find.BusinessKey)
	}
	if find.ServiceKey != "" && v.services[find.ServiceKey] == nil {
		return nil, unknownKey(find.ServiceKey)
	}
	return in, nil
}

func (in *inquiry) findBusiness() any {
	var found []*uddi.Business
	for _, b := range in.view.businesses {
		if narrowed := in.matchBusiness(*b); narrowed != nil {
			found = append(found, narrowed)
		}
	}
	sortByName(in.q, found, func(b *uddi.Business) ([]uddi.Text, uddi.Key) { return b.Names, b.Key })
	infos, page := paged(in, found, businessInfo)
	return uddi.Infos{Page: page, Businesses: infos}
}

// matchBusiness returns the business with only the services that made it match, or nil.
func (in *inquiry) matchBusiness(b uddi.Business) *uddi.Business {
	atURL := func(wanted uddi.DiscoveryURL) bool {
		return slices.ContainsFunc(b.DiscoveryURLs, func(have uddi.DiscoveryURL) bool {
			return have.Value == wanted.Value && (wanted.UseType == "" || wanted.UseType == have.UseType)
		})
	}
	if !in.q.names(in.Names, b.Names) || !in.q.identifiers(in.Identifiers, b.Identifiers) ||
		len(in.DiscoveryURLs) > 0 && !slices.ContainsFunc(in.DiscoveryURLs, atURL) {
		return nil
	}
	subset := (in.q[serviceSubset] || in.q[bindingSubset]) && !in.Categories.Empty()
	bag := b.Categories
	if in.q[combineCategoryBags] {
		for _, s := range b.Services {
			bag = join(bag, in.serviceBag(&s))
		}
	}
	if !subset && !in.q.categories(in.Categories, bag) {
		return nil
	}
	if subset || in.bySpeech() {
		b.Services = slices.DeleteFunc(slices.Clone(b.Services), func(s uddi.Service) bool {
			return !in.serviceSpeaks(&s) || subset && !in.inCategories(&s)
		})
		if len(b.Services) == 0 {
			return nil
		}
	}
	return &b
}

func (in *inquiry) findService() any {
	var found []*uddi.Service
	for _, s := range in.view.services {
		if (in.BusinessKey == "" || in.BusinessKey == s.BusinessKey) && in.q.names(in.Names, s.Names) && in.serviceSpeaks(s) && in.inCategories(s) {
			found = append(found, s)
		}
	}
	sortByName(in.q, found, func(s *uddi.Service) ([]uddi.Text, uddi.Key) { return s.Names, s.Key })
	infos, page := paged(in, found, serviceInfo)
	return uddi.Infos{Page: page, Services: infos}
}

func (in *inquiry) inCategories(s *uddi.Service) bool {
	if in.q[bindingSubset] && !in.Categories.Empty() {
		return slices.ContainsFunc(s.Bindings, func(b uddi.Binding) bool { return in.q.categories(in.Categories, b.Categories) })
	}
	return in.q.categories(in.Categories, in.serviceBag(s))
}

func (in *inquiry) serviceBag(s *uddi.Service) uddi.Categories {
	bag := s.Categories
	if in.q[combineCategoryBags] {
		for _, b := range s.Bindings {
			bag = join(bag, b.Categories)
		}
	}
	return bag
}

func join(a, b uddi.Categories) uddi.Categories {
	return uddi.Categories{References: slices.Concat(a.References, b.References), Groups: slices.Concat(a.Groups, b.Groups)}
}

func (in *inquiry) bySpeech() bool { return len(in.speaks) > 0 || in.FindTModel != nil }

func (in *inquiry) serviceSpeaks(s *uddi.Service) bool {
	return !in.bySpeech() || slices.ContainsFunc(s.Bindings, in.bindingSpeaks)
}

func (in *inquiry) bindingSpeaks(b uddi.Binding) bool {
	has := func(key uddi.Key) bool {
		return slices.ContainsFunc(b.Instances, func(i uddi.Instance) bool { return i.TModel == key })
	}
	if in.q[orAllKeys] || len(in.speaks) == 0 {
		return !in.bySpeech() || slices.ContainsFunc(in.speaks, has)
	}
	return every(in.speaks, has)
}

func (in *inquiry) findBinding() any {
	var found []*uddi.Binding
	for _, b := range in.view.bindings {
		if (in.ServiceKey == "" || in.ServiceKey == b.ServiceKey) && in.bindingSpeaks(*b) && in.q.categories(in.Categories, b.Categories) {
			found = append(found, b)
		}
	}
	sortByName(in.q, found, func(b *uddi.Binding) ([]uddi.Text, uddi.Key) { return nil, b.Key })
	bindings, page := paged(in, found, func(b *uddi.Binding) uddi.Binding { return *b })
	return uddi.Entities{Page: page, Bindings: bindings}
}

func (in *inquiry) findTModel() any {
	found := in.tModels()
	sortByName(in.q, found, func(t *uddi.TModel) ([]uddi.Text, uddi.Key) { return []uddi.Text{t.Name}, t.Key })
	infos, page := paged(in, found, tModelInfo)
	return uddi.Infos{Page: page, TModels: infos}
}

func (in *inquiry) tModels() []*uddi.TModel {
	var found []*uddi.TModel
	for _, t := range in.view.tModels {
		if !t.Deleted && in.q.names(in.Names, []uddi.Text{t.Name}) && in.q.identifiers(in.Identifiers, t.Identifiers) && in.q.categories(in.Categories, t.Categories) {
			found = append(found, t)
		}
	}
	return found
}

// sortByName orders by the first name and then by key, so that every replica pages alike.
func sortByName[T any](q qualifiers, items []T, identify func(T) ([]uddi.Text, uddi.Key)) {
	first := func(names []uddi.Text) string {
		switch {
		case len(names) == 0:
			return ""
		case q[caseInsensitiveSort]:
			return strings.ToLower(string(names[0].Value))
		}
		return string(names[0].Value)
	}
	slices.SortFunc(items, func(a, b T) int {
		namesA, keyA := identify(a)
		namesB, keyB := identify(b)
		return cmp.Or(strings.Compare(first(namesA), first(namesB)), cmp.Compare(keyA, keyB))
	})
	if q[sortByNameDesc] {
		slices.Reverse(items)
	}
}

// paged returns the rows that listHead and maxRows ask for, in brief (UDDI 3.0.2 section 5.1.5).
func paged[T, Brief any](in *inquiry, found []T, brief func(T) Brief) ([]Brief, *uddi.Page) {
	head, rows := max(in.ListHead, 1), in.pageSize
	if in.MaxRows != nil {
		rows = min(max(*in.MaxRows, 0), rows)
	}
	var page []Brief
	for i := head - 1; i < len(found) && len(page) < rows; i++ {
		page = append(page, brief(found[i]))
	}
	return page, &uddi.Page{Included: len(page), Total: len(found), Head: head}
}

func businessInfo(b *uddi.Business) uddi.BusinessInfo {
	info := uddi.BusinessInfo{Key: b.Key, Names: b.Names, Descriptions: b.Descriptions}
	for _, s := range b.Services {
		info.Services = append(info.Services, serviceInfo(&s))
	}
	return info
}

func serviceInfo(s *uddi.Service) uddi.ServiceInfo {
	return uddi.ServiceInfo{Key: s.Key, BusinessKey: s.BusinessKey, Names: s.Names}
}

func tModelInfo(t *uddi.TModel) uddi.TModelInfo {
	return uddi.TModelInfo{Key: t.Key, Name: t.Name, Descriptions: t.Descriptions}
}
