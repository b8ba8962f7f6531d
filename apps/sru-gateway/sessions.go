package srugateway

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"ecl.example/ecl/connector"
	"ecl.example/ecl/internal/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	// loginLife is how long an old password goes on working here.
	loginLife = 10 * time.Minute
	loginWait = 30 * time.Second
	maxLogins = 4096
)

// account is what a request brought by Basic authentication.
type account struct{ user, password string }

// sessions keeps logins, since SRU sends the password with every request. A login is found by a
// hash of the password, under a key that dies with the process.
type sessions struct {
	edge    *connector.Client
	now     func() time.Time
	key     []byte
	logins  *lru.Cache[string, login]
	pending singleflight.Group
}

type login struct {
	*connector.Session
	ends time.Time
}

func newSessions(edge *connector.Client, now func() time.Time) *sessions {
	logins, _ := lru.New[string, login](maxLogins) // fails only for a size below one
	return &sessions{edge: edge, now: now, key: []byte(rand.Text()), logins: logins}
}

// search is anonymous if user is nil. It logs in again if the client-edge has lost the login.
func (s *sessions) search(ctx context.Context, user *account, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	if user == nil {
		return s.edge.Anonymous().Search(ctx, request)
	}
	session, err := s.session(ctx, user, nil)
	if err != nil {
		return nil, err
	}
	found, err := session.Search(ctx, request)
	if !fault.Is(err, fault.NeedsCredentials) {
		return found, err
	}
	if session, err = s.session(ctx, user, session); err != nil {
		return nil, err
	}
	return session.Search(ctx, request)
}

// session returns a login other than lost. Requests that come together share one.
func (s *sessions) session(ctx context.Context, user *account, lost *connector.Session) (*connector.Session, error) {
	mac := hmac.New(sha256.New, s.key)
	fmt.Fprintf(mac, "%q %q", user.user, user.password)
	key := string(mac.Sum(nil))
	shared, err, _ := s.pending.Do(key, func() (any, error) {
		old, known := s.logins.Get(key)
		if known && old.Session != lost && s.now().Before(old.ends) {
			return old.Session, nil
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loginWait)
		defer cancel()
		if s.logins.Remove(key) {
			_ = old.Logout(ctx) // else it ends by itself
		}
		session, err := s.edge.Login(ctx, connector.Credentials{User: user.user, Password: user.password})
		if err == nil {
			s.logins.Add(key, login{session, s.now().Add(loginLife)})
		}
		return session, err
	})
	session, _ := shared.(*connector.Session)
	return session, err
}
