package srugateway

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/identity/directory"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// loginLife is how long an old password can go on working here.
	loginLife = 10 * time.Minute
	loginWait = 30 * time.Second
	maxLogins = 4096
)

// account is what a request brought by Basic authentication.
type account struct{ user, password string }

// sessions keeps logins, since SRU sends the password with every request.
//
// The ca never sees a password that is recognised here, and so cannot slow whoever guesses it. So a
// login serves only the address that made it, and the first other password from there ends it.
type sessions struct {
	edge edgeclient.Session
	now  func() time.Time
	key  []byte // for hashes; it dies with the process

	mu     sync.Mutex
	logins *simplelru.LRU[string, *login] // by the hash of a user and an address
}

type login struct {
	password string // its hash
	ends     time.Time
	// token logs in when it is first called. Requests that come together share the answer.
	token  func() (string, error)
	logout func()
}

func newSessions(edge edgeclient.Session, now func() time.Time) *sessions {
	// In the background, or the delay would tell a guesser that the account is in use.
	dropped := func(_ string, l *login) { go l.logout() }
	logins, _ := simplelru.NewLRU(maxLogins, dropped) // fails only for a size below one
	return &sessions{edge: edge, now: now, key: []byte(rand.Text()), logins: logins}
}

// search is anonymous if user is nil. It logs in again if the login has ended.
func (s *sessions) search(ctx context.Context, user *account, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	if user == nil {
		return s.edge.Search(ctx, request, nil)
	}
	found, err := s.searchAs(ctx, user, request)
	if fault.Is(err, fault.NeedsCredentials) {
		return s.searchAs(ctx, user, request)
	}
	return found, err
}

func (s *sessions) searchAs(ctx context.Context, user *account, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	place := s.hash(directory.Fold(user.user), edgeclient.ClientOf(ctx))
	l := s.loginAt(ctx, place, user)
	token, err := l.token()
	if err != nil {
		s.drop(place, l)
		return nil, err
	}
	fair.TenantOf(ctx).Identify(directory.Fold(user.user))
	found, err := s.edge.As(token).Search(ctx, request, nil)
	if fault.Is(err, fault.NeedsCredentials) {
		s.drop(place, l)
	}
	return found, err
}

// loginAt returns the login that a place holds for this password, or puts a new one there.
func (s *sessions) loginAt(ctx context.Context, place string, user *account) *login {
	password := s.hash(place, user.password)
	s.mu.Lock()
	defer s.mu.Unlock()
	if l, ok := s.logins.Get(place); ok && l.password == password && s.now().Before(l.ends) {
		return l
	}
	ctx = context.WithoutCancel(ctx)
	l := &login{password: password, ends: s.now().Add(loginLife)}
	l.token = sync.OnceValues(func() (string, error) {
		ctx, cancel := context.WithTimeout(ctx, loginWait)
		defer cancel()
		granted, err := s.edge.Login(ctx, &eclv1.EdgeServiceLoginRequest{User: user.user, Password: user.password})
		return granted.GetToken(), err
	})
	l.logout = func() {
		if token, err := l.token(); err == nil {
			ctx, cancel := context.WithTimeout(ctx, loginWait)
			defer cancel()
			_ = s.edge.As(token).Logout(ctx) // else it ends by itself
		}
	}
	s.logins.Remove(place)
	s.logins.Add(place, l)
	return l
}

func (s *sessions) drop(place string, l *login) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if held, _ := s.logins.Peek(place); held == l {
		s.logins.Remove(place)
	}
}

func (s *sessions) hash(a, b string) string {
	mac := hmac.New(sha256.New, s.key)
	fmt.Fprintf(mac, "%q %q", a, b)
	return string(mac.Sum(nil))
}
