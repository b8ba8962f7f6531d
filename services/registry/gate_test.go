package registry

import (
	"testing"
	"time"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/identity/directory"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
)

func TestCredentialIsGoodOnceAtOneRegistry(t *testing.T) {
	const url = "https://registry.example/uddi"
	w := newWorld(t)
	atURL := func(c *Config) { c.SOAP.URL = url }
	first, second, atlas := w.start(atURL), w.start(atURL), w.site(w.North, "atlas")
	sign := func(pnc pki.Identity, url string, age time.Duration) uddi.Login {
		credential, err := uddi.SignCredential(pnc, url, time.Now().Add(-age))
		w.must(err)
		return uddi.Login{User: atlas.Id, Credential: credential}
	}
	good := sign(atlas.pnc, url, 0)
	var session uddi.Session
	w.must(first.call("get_authToken", good, &session))
	w.must(second.call("save_service", uddi.Entities{AuthInfo: session.AuthInfo, Services: []uddi.Service{uddi.ProviderService(atlas.ProviderDescription)}}, nil))
	_, err := second.saveBusiness(session.AuthInfo, uddi.Business{Names: named("Mine")})
	w.refused(err, fault.Denied, "only its own service")

	books := w.site(w.South, "books")
	login := func(l uddi.Login) error { return second.call("get_authToken", l, nil) }
	w.refused(login(good), fault.Replay, "")
	w.refused(login(sign(atlas.pnc, "https://other.example/", 0)), fault.FailedAuthentication, "call this one as "+url)
	w.refused(login(sign(atlas.pnc, url, 3*time.Minute)), fault.MessageExpired, "is 3m")
	w.refused(login(sign(books.pnc, url, 0)), fault.FailedAuthentication, "userID must be")
	w.refused(login(sign(pki.Identity{Certificate: atlas.pnc.Certificate, Key: books.pnc.Key}, url, 0)), fault.FailedAuthentication, "not signed by")
	w.refused(login(sign(w.North.CNC("student"), url, 0)), fault.InvalidToken, "PNC is needed")
	w.refused(login(uddi.Login{User: atlas.Id, Credential: "secret"}), fault.FailedAuthentication, "no password")
}

func TestTokensEnd(t *testing.T) {
	w := newWorld(t)
	r := w.start()
	use := func(token uddi.Token) error {
		_, err := r.saveBusiness(token, uddi.Business{Names: named("Mine")})
		return err
	}
	discarded, closed, expiring := r.login("ANN"), r.login("ben"), r.login("ann")
	for _, token := range []uddi.Token{discarded, closed, expiring} {
		w.must(use(token))
	}
	w.refused(use(""), fault.NeedsCredentials, "needs authInfo")
	w.must(r.call("discard_authToken", uddi.Session{AuthInfo: discarded}, nil))
	w.refused(use(discarded), fault.NeedsCredentials, "has ended")

	ben, err := w.roster.Find("ben")
	w.must(err)
	ben.Disabled = true
	w.must(w.roster.Write(w.users))
	w.refused(use(closed), fault.NeedsCredentials, "closed")

	w.must(use(expiring))
	w.must(w.roster.SetPassword("ann", "another"))
	w.must(w.roster.Write(w.users))
	w.refused(use(expiring), fault.NeedsCredentials, "password changed")

	w.ahead.Store(int64(tokenLife + time.Second))
	w.refused(use(expiring), fault.NeedsCredentials, "expired")
}

func TestPasswords(t *testing.T) {
	w := newWorld(t)
	r := w.start(func(c *Config) { c.Throttle.Off, c.Throttle.AccountFailures = false, 2 })
	login := func(user, password string) error {
		return r.call("get_authToken", uddi.Login{User: user, Credential: password}, nil)
	}
	wrong := fault.From(directory.WrongPassword()).Message
	w.refused(login("eve", "pässword of eve"), fault.FailedAuthentication, wrong)
	w.refused(login("ann", "guess"), fault.FailedAuthentication, wrong)
	w.refused(login("Ann", ""), fault.FailedAuthentication, wrong)
	w.refused(login("ann", "pässword of ann"), fault.Throttled, "")
	w.must(login("ben", "pässword of ben"))

	users, err := directory.Open(directory.Config{File: config.Path(w.users)})
	w.must(err)
	defer users.Close()
	_, _, err = (&gate{url: "http://registry.example/", users: users}).checkPassword(t.Context(), uddi.Login{User: "ben"}, &soap.Request{RemoteAddr: "192.0.2.1:4000"})
	w.refused(err, fault.WeakProtection, "HTTPS")
}
