package connector

import (
	"bytes"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/services/provider"
	"ecl.example/ecl/test/institution"
)

func TestAStoredAccountIsSealed(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("club", "username", "none", func(c *provider.Config) { c.Accounts.File = config.Path(w.Users) })
	alice := w.startEdge().login("alice")
	_, err := alice.UpdateProvider(t.Context(), &eclv1.UpdateProviderRequest{Provider: "club", Account: &eclv1.Account{Username: "bob", Password: institution.Password}})
	must(t, err)
	answered(t, search(t, alice), "ok")

	profiles, err := bus.OpenBucket[[]byte](t.Context(), w.Bus(mtls.ClientEdge), bus.Profiles)
	must(t, err)
	entries := 0
	for entry, err := range profiles.All(t.Context(), "") {
		must(t, err)
		entries++
		for _, secret := range []string{institution.Password, "alice", "south.example"} {
			equal(t, "NATS holds "+secret, bytes.Contains(append(entry.Value, entry.Key...), []byte(secret)), false)
		}
	}
	equal(t, "entries", entries, 1)
}
