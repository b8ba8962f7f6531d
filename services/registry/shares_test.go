package registry

import (
	"fmt"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/bus/bustest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol/uddi"
)

func TestOneMembersProvidersLeaveRoomForOthersTokens(t *testing.T) {
	const capacity = 60_000
	w := newWorld(t)
	w.start().Stop()
	nats := w.deployment.Bus(mtls.Registry)
	bustest.Cap(t, nats, bus.Scratch, capacity)
	r := w.start()
	login := func(member *pkitest.Member, name string) error {
		credential, err := uddi.SignCredential(member.PNC(name, "https://library.example/"), r.URL, time.Now())
		w.must(err)
		return r.call("get_authToken", uddi.Login{User: pki.ProviderID(member.ID, name), Credential: credential}, nil)
	}
	var err error
	for n := 0; err == nil; n++ {
		err = login(w.South, fmt.Sprint("library", n))
	}
	w.refused(err, fault.Throttled, "your share")
	if held := bustest.State(t, nats, bus.Scratch).Bytes; held > capacity/2 || held < capacity/3 {
		t.Errorf("one member's tokens take %d bytes", held)
	}
	w.must(login(w.North, "atlas"))
	r.login("ann")
}
