package portal

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"time"

	"ecl.example/ecl/internal/base/seal"
)

const (
	loginCookie    = "ecl-login"
	signOnCookie   = "ecl-sign-on"
	noticeCookie   = "ecl-notice"
	languageCookie = "ecl-language"
	deviceCookie   = "ecl-device"
)

// deviceLife is as long as the ca remembers a device.
const deviceLife = 90 * 24 * time.Hour

func loadKey(path string) (*seal.Key, error) {
	secret, err := seal.ReadSecret(path)
	if err != nil {
		return nil, err
	}
	return seal.NewKey(secret, "portal cookies")
}

// login is all that is kept of a visitor. The client-edge decides how long its token lasts.
type login struct {
	// FormToken is repeated by every form. Someone who has yet to sign in has only this.
	FormToken string `json:"form"`
	User      string `json:"user,omitempty"`
	Token     string `json:"token,omitempty"`
	Campus    bool   `json:"campus,omitempty"`
}

func (v *visit) resume() {
	v.session = v.edge
	if v.openCookie(loginCookie, &v.login) {
		v.session = v.edge.As(v.login.Token)
	}
}

// keepLogin lasts until the browser is closed, since a school's computers are shared.
func (v *visit) keepLogin(l login) {
	l.FormToken = rand.Text()
	v.login = l
	http.SetCookie(v.w, v.sealCookie(loginCookie, l))
}

func (v *visit) dropLogin() {
	v.login, v.session = login{}, v.edge
	v.dropCookie(loginCookie)
}

// device returns the random secret by which the ca knows this browser, or a new one. It names nobody,
// and signs nobody in. It lets the browser's user past a guesser at the same address.
func (v *visit) device() (secret string) {
	if !v.openCookie(deviceCookie, &secret) {
		return rand.Text()
	}
	return secret
}

func (v *visit) keepDevice(secret string) {
	cookie := v.sealCookie(deviceCookie, secret)
	cookie.MaxAge = int(deviceLife.Seconds())
	http.SetCookie(v.w, cookie)
}

// leaveNotice has the next page say what was done. The key is that of a message under "notice.".
func (v *visit) leaveNotice(key string) {
	http.SetCookie(v.w, v.cookie(noticeCookie, key, time.Minute))
}

func (v *visit) takeNotice() string {
	key := v.readCookie(noticeCookie)
	if key == "" {
		return ""
	}
	v.dropCookie(noticeCookie)
	return v.messages["notice."+key]
}

// cookie has a name that, over HTTPS, no other host of the campus can set.
func (s *server) cookie(name, value string, life time.Duration) *http.Cookie {
	if s.secure() {
		name = "__Host-" + name
	}
	return &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(life.Seconds()),
		Secure: s.secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
}

func (v *visit) dropCookie(name string) { http.SetCookie(v.w, v.cookie(name, "", -time.Second)) }

func (v *visit) readCookie(name string) string {
	cookie, err := v.r.Cookie(v.cookie(name, "", 0).Name)
	if err != nil {
		return ""
	}
	return cookie.Value
}

func (s *server) sealCookie(name string, content any) *http.Cookie {
	plain, _ := json.Marshal(content) // it holds only strings, flags and times
	return s.cookie(name, base64.RawURLEncoding.EncodeToString(s.key.Seal(name, plain)), 0)
}

// openCookie treats a cookie that it cannot open as absent.
func (v *visit) openCookie(name string, content any) bool {
	sealed, err := base64.RawURLEncoding.DecodeString(v.readCookie(name))
	if err != nil {
		return false
	}
	plain, err := v.key.Open(name, sealed)
	return err == nil && json.Unmarshal(plain, content) == nil
}
