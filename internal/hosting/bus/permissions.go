package bus

import (
	"slices"

	"ecl.example/ecl/internal/hosting/mtls"
)

// Permissions are the subjects that one NATS user may use.
type Permissions struct {
	Publish   []string `yaml:"publish"`
	Subscribe []string `yaml:"subscribe"`
}

// PermissionsOf derives an identity's permissions from the table of stores. It reports false for
// one that has no business with NATS.
func PermissionsOf(identity string) (Permissions, bool) {
	kind := mtls.Kind(identity)
	if kind == mtls.Admin {
		return Permissions{Publish: []string{">"}, Subscribe: []string{inbox(identity) + ".>", "ecl.>"}}, true
	}
	if !slices.Contains(mtls.Services(), kind) {
		return Permissions{}, false
	}
	p := Permissions{
		Publish:   []string{peers(identity) + ".>", inbox(identity) + ".>"},
		Subscribe: []string{inbox(identity) + ".>", peers(identity) + ".>"},
	}
	for _, d := range table() {
		if place, err := locate(d.store, identity); err == nil {
			p.grant(place)
		}
	}
	return p, true
}

func (p *Permissions) grant(place place) {
	api := func(calls ...string) {
		for _, call := range calls {
			p.Publish = append(p.Publish, "$JS.API."+call)
		}
	}
	name := place.streamName()
	api("STREAM.INFO." + name)
	if place.owner == deployment {
		api("STREAM.CREATE." + name)
		p.Publish = append(p.Publish, place.subject()+"."+token(place.user))
		return
	}
	api("STREAM.MSG.GET." + name)
	if place.watched {
		p.Subscribe = append(p.Subscribe, place.changes()+".>")
	}
	if !place.owned() {
		return
	}
	api("STREAM.CREATE."+name, "STREAM.UPDATE."+name)
	p.Publish = append(p.Publish, place.subject()+".>")
	if place.shape != bucket {
		api("STREAM.PURGE."+name, "STREAM.MSG.DELETE."+name, "DIRECT.GET."+name, "DIRECT.GET."+name+".>")
	}
}

// inbox keeps each user's replies from the others.
func inbox(identity string) string { return "_INBOX." + token(identity) }

// peers begins the subjects on which the replicas of one service talk among themselves.
func peers(identity string) string { return "ecl.peers." + token(identity) }
