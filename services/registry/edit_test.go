package registry

import (
	"fmt"
	"testing"

	"golang.org/x/sync/errgroup"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol/uddi"
)

func TestAnAccountsEntities(t *testing.T) {
	w := newWorld(t)
	r, atlas := w.start(), w.site(w.North, "atlas")
	ann, ben := r.login("ann"), r.login("ben")
	save := func(kind string, in uddi.Entities) (out uddi.Entities) {
		t.Helper()
		in.AuthInfo = ann
		w.must(r.call("save_"+kind, in, &out))
		return out
	}

	// Step by step, as UDDI tools do it: the binding makes a provider of the service.
	business := save("business", uddi.Entities{Businesses: []uddi.Business{{Names: named("North")}}}).Businesses[0]
	service := uddi.ProviderService(atlas.ProviderDescription)
	binding := service.Bindings[0]
	service.BusinessKey, service.Bindings = business.Key, nil
	service = save("service", uddi.Entities{Services: []uddi.Service{service}}).Services[0]
	r.lists()
	binding.ServiceKey = service.Key
	binding = save("binding", uddi.Entities{Bindings: []uddi.Binding{binding}}).Bindings[0]
	r.lists("The atlas")
	tModel := save("tModel", uddi.Entities{TModels: []uddi.TModel{{Name: named("levels")[0]}}}).TModels[0]

	for kind, keys := range map[string]uddi.Keys{
		"business": {Businesses: []uddi.Key{business.Key}}, "service": {Services: []uddi.Key{service.Key}},
		"binding": {Bindings: []uddi.Key{binding.Key}}, "tModel": {TModels: []uddi.Key{tModel.Key}},
	} {
		keys.AuthInfo = ben
		w.refused(r.call("delete_"+kind, keys, nil), fault.Denied, "another publisher")
	}
	for _, stolen := range []uddi.Business{
		{Key: business.Key}, {Services: []uddi.Service{{Key: service.Key}}},
		{Services: []uddi.Service{{Bindings: []uddi.Binding{{Key: binding.Key, AccessPoint: binding.AccessPoint}}}}},
	} {
		stolen.Names = named("Ben's")
		_, err := r.saveBusiness(ben, stolen)
		w.refused(err, fault.Denied, "another publisher")
	}
	w.refused(r.call("save_service", uddi.Entities{AuthInfo: ben, Services: []uddi.Service{{BusinessKey: business.Key}}}, nil), fault.Denied, "another publisher")
	w.refused(r.call("save_tModel", uddi.Entities{AuthInfo: ben, TModels: uddi.StockTModels()}, nil), fault.Denied, "another publisher")
	_, err := r.saveBusiness(ben, uddi.Business{Key: "uddi:south.example", Names: named("South")})
	w.refused(err, fault.Conflict, "chooses the key")
	_, err = r.saveBusiness(ben, uddi.Business{Names: named("Ben's"), Identifiers: []uddi.Reference{{TModel: "uddi:unknown"}}})
	w.refused(err, fault.NotFound, "uddi:unknown")

	// A call fails whole.
	w.refused(r.call("delete_service", uddi.Keys{AuthInfo: ann, Services: []uddi.Key{service.Key, "uddi:unknown"}}, nil), fault.NotFound, "uddi:unknown")
	r.lists("The atlas")

	// A deleted tModel is only hidden.
	w.must(r.call("delete_tModel", uddi.Keys{AuthInfo: ann, TModels: []uddi.Key{tModel.Key}}, nil))
	var found uddi.Infos
	var detail uddi.Entities
	w.must(r.call("find_tModel", uddi.Find{Names: named("levels")}, &found))
	w.must(r.call("get_tModelDetail", uddi.Keys{TModels: []uddi.Key{tModel.Key}}, &detail))
	if len(found.TModels) != 0 || !detail.TModels[0].Deleted {
		t.Errorf("found %v, and the detail is %v", found.TModels, detail.TModels)
	}

	// Saving a business without a service deletes the service.
	save("business", uddi.Entities{Businesses: []uddi.Business{business}})
	r.lists()
	w.refused(r.call("get_bindingDetail", uddi.Keys{Bindings: []uddi.Key{binding.Key}}, nil), fault.NotFound, string(binding.Key))
}

func TestReplicasLoseNoWrite(t *testing.T) {
	w := newWorld(t)
	replicas := []*replica{w.start(), w.start()}
	ann := replicas[0].login("ann")
	var writers errgroup.Group
	for i := range 8 {
		writers.Go(func() error {
			_, err := replicas[i%2].saveBusiness(ann, uddi.Business{Names: named(uddi.Token(fmt.Sprint(i)))})
			return err
		})
	}
	w.must(writers.Wait())
	var own uddi.Infos
	w.must(replicas[1].call("get_registeredInfo", struct {
		Selection string     `xml:"infoSelection,attr"`
		AuthInfo  uddi.Token `xml:"authInfo"`
	}{"all", ann}, &own))
	if len(own.Businesses) != 8 {
		t.Errorf("%d of 8 businesses were kept", len(own.Businesses))
	}
}
