package audit

import (
	"cmp"
	"time"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/share"
	"ecl.example/ecl/internal/hosting/mtls"
)

// shareWindow is the time for which each share below is given, at one replica.
const shareWindow = 24 * time.Hour

// kind is a part of the stream that no flood of another kind can take.
type kind int

const (
	strangers  kind = iota // refusals of someone known only by address
	decisions              // what providers let users do, or refused them
	users                  // all else that users do, such as changing records
	publishers             // changes to the registry's list
	operator
	addresses // the counts of strangers' events that name an address
	kinds
)

// memberDetail is where a provider names the member of a handle.
const memberDetail = "member"

func kindOf(e Event) kind {
	switch {
	case e.Caller == mtls.Admin && e.Action != Login:
		return operator
	case e.User == "" && e.Handle == "", e.Refused != "" && share.Site(e.Caller) != "":
		return strangers
	case e.Action == Decide:
		return decisions
	default:
		return users
	}
}

// holders returns those at whose expense an event is kept. The whole of a kind is also held to a
// fraction of the stream's room, so a flood can neither fill it nor push history out.
func (k kind) holders(e Event, room int64) []share.Holder {
	const kib, mib = 1 << 10, 1 << 20
	all := func(name string, most, fraction int64) share.Holder {
		return share.Holder{Name: name, Most: min(most, max(room/fraction, 64*kib))}
	}
	switch k {
	case strangers: // little enough that they leave room after all the days for which events are kept
		return []share.Holder{all("strangers", 4*mib, 1024), {Name: share.Site(e.Caller), Part: 0.25, Most: 128 * kib}}
	case addresses:
		return []share.Holder{all("addresses", mib, 4096)}
	case decisions:
		return person(all("decisions", 128*mib, 32), e, 4*mib)
	case users:
		return person(all("users", 32*mib, 128), e, 4*mib)
	case publishers:
		member, _, _ := pki.ParseProviderID(e.Provider) // the registry has checked it
		return []share.Holder{all("publishers", 8*mib, 32), share.One(member), share.One(e.Caller)}
	default:
		return []share.Holder{all("operator", 32*mib, 32)}
	}
}

// person charges an account, or else a handle with its member and address: one person may have many.
func person(all share.Holder, e Event, most int64) []share.Holder {
	one := share.One(cmp.Or(e.User, e.Handle))
	if one.Most = most; e.User != "" {
		return []share.Holder{all, one}
	}
	return []share.Holder{all, share.Group(e.Details[memberDetail]), share.Group(share.Site(e.From)), one}
}
