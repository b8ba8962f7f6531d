package bus

import (
	"slices"

	"github.com/nats-io/nats-server/v2/server"

	"ecl.example/ecl/internal/hosting/mtls"
)

// api begins the subject of every call to JetStream.
const api = "$JS.API."

// permissions are the subjects that one NATS user may use, within its account.
type permissions struct{ publish, subscribe []string }

func (p permissions) forNATS() *server.Permissions {
	return &server.Permissions{Publish: &server.SubjectPermission{Allow: p.publish}, Subscribe: &server.SubjectPermission{Allow: p.subscribe}}
}

// servicePermissions derives a service's permissions from the table of stores.
func servicePermissions(identity string) permissions {
	p := permissions{
		publish:   []string{peers(identity) + ".>", inbox(identity) + ".>", api + "INFO"},
		subscribe: []string{inbox(identity) + ".>", peers(identity) + ".>"},
	}
	for _, d := range table() {
		if place, err := locate(d.store, identity); err == nil {
			p.grant(place)
		}
	}
	return p
}

// adminPermissions are unlimited, but for one thing. The common account must take no service's
// store, or the first release's "ecl restore" would succeed in putting it where no service looks.
func adminPermissions(common bool) permissions {
	p := permissions{publish: []string{">"}, subscribe: []string{inbox(mtls.Admin) + ".>", "ecl.>"}}
	if !common {
		return p
	}
	p.publish = []string{api + "INFO", api + "STREAM.NAMES", api + "STREAM.LIST", api + "STREAM.INFO.*", api + "STREAM.MSG.GET.*", api + "CONSUMER.>"}
	for _, d := range table() {
		if d.owner == mtls.Admin {
			own := place{definition: d, holder: d.owner}
			p.publish = append(p.publish, api+"STREAM.*."+own.streamName(), own.subject()+".>")
		}
	}
	return p
}

func (p *permissions) grant(place place) {
	allow := func(calls ...string) {
		for _, call := range calls {
			p.publish = append(p.publish, api+call)
		}
	}
	name := place.streamName()
	if place.owner == deployment {
		allow("STREAM.INFO."+name, "STREAM.CREATE."+name)
		p.publish = append(p.publish, place.subject()+"."+token(place.user))
		return
	}
	p.publish = append(p.publish, place.readCalls()...)
	if place.watched {
		p.subscribe = append(p.subscribe, place.changes()+".>")
	}
	if !place.owned() {
		for _, call := range place.readCalls() {
			p.publish = append(p.publish, imported(call))
		}
		return
	}
	allow("STREAM.CREATE."+name, "STREAM.UPDATE."+name)
	p.publish = append(p.publish, place.subject()+".>")
	if place.shape != bucket || place.forgetful {
		allow("STREAM.PURGE." + name)
	}
	if place.shape != bucket {
		allow("STREAM.MSG.DELETE."+name, "DIRECT.GET."+name, "DIRECT.GET."+name+".>")
	}
}

// readCalls are all that the reader of a bucket needs.
func (p place) readCalls() []string {
	return []string{api + "STREAM.INFO." + p.streamName(), api + "STREAM.MSG.GET." + p.streamName()}
}

func isService(identity string) bool { return slices.Contains(mtls.Services(), mtls.Kind(identity)) }

// inbox keeps each user's replies from the others.
func inbox(identity string) string { return "_INBOX." + token(identity) }

// peers begins the subjects on which the replicas of one service talk among themselves.
func peers(identity string) string { return "ecl.peers." + token(identity) }
