package registry

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/audit"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/bus/bustest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/protocol/uddi"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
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

func TestARefusedPublicationRecordsNoWithdrawal(t *testing.T) {
	w := newWorld(t)
	trail, err := audit.Open(t.Context(), w.deployment.Bus(mtls.Registry), daemontest.Logger(t), time.Now)
	w.must(err)
	c := &catalogue{audit: trail}
	listing := func(name string) map[uddi.Key]provider {
		d := &eclv1.ProviderDescription{Id: pki.ProviderID(w.North.ID, name), Endpoint: strings.Repeat("<", 1000)}
		return map[uddi.Key]provider{uddi.Key(name): {ProviderDescription: d}}
	}
	replaced := -1
	for ; err == nil; replaced++ {
		err = c.record(t.Context(), "ann", listing("old"), listing("new"))
	}
	w.refused(err, fault.Throttled, "too often")
	withdrawn := 0
	w.must(audit.Read(t.Context(), w.deployment.Bus(mtls.Admin), time.Time{}, false, func(e audit.Event) error {
		if e.Action == audit.Withdraw {
			withdrawn++
		}
		return nil
	}))
	if replaced == 0 || withdrawn != replaced {
		t.Errorf("%d changes were allowed, and %d withdrawals recorded", replaced, withdrawn)
	}
}
