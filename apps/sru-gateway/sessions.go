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

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/edgeclient"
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
	edge    edgeclient.Session
	now     func() time.Time
	key     []byte
	logins  *lru.Cache[string, login]
	pending singleflight.Group
}

type login struct {
	token string
	ends  time.Time
}

func newSessions(edge edgeclient.Session, now func() time.Time) *sessions {
	logins, _ := lru.New[string, login](maxLogins) // fails only for a size below one
	return &sessions{edge: edge, now: now, key: []byte(rand.Text()), logins: logins}
}

// search is anonymous if user is nil. It logs in again if the client-edge has lost the login.
func (s *sessions) search(ctx context.Context, user *account, request *eclv1.SearchRequest) (*eclv1.SearchResponse, error) {
	if user == nil {
		return s.edge.Search(ctx, request, nil)
	}
	token, err := s.token(ctx, user, "")
	if err != nil {
		return nil, err
	}
	found, err := s.edge.As(token).Search(ctx, request, nil)
	if !fault.Is(err, fault.NeedsCredentials) {
		return found, err
	}
	if token, err = s.token(ctx, user, token); err != nil {
		return nil, err
	}
	return s.edge.As(token).Search(ctx, request, nil)
}

// token returns that of a login other than lost. Requests that come together share one.
func (s *sessions) token(ctx context.Context, user *account, lost string) (string, error) {
	mac := hmac.New(sha256.New, s.key)
	fmt.Fprintf(mac, "%q %q", user.user, user.password)
	key := string(mac.Sum(nil))
	shared, err, _ := s.pending.Do(key, func() (any, error) {
		old, known := s.logins.Get(key)
		if known && old.token != lost && s.now().Before(old.ends) {
			return old.token, nil
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loginWait)
		defer cancel()
		if s.logins.Remove(key) {
			_ = s.edge.As(old.token).Logout(ctx) // else it ends by itself
		}
		granted, err := s.edge.Login(ctx, &eclv1.EdgeServiceLoginRequest{User: user.user, Password: user.password})
		if err == nil {
			s.logins.Add(key, login{granted.GetToken(), s.now().Add(loginLife)})
		}
		return granted.GetToken(), err
	})
	token, _ := shared.(string)
	return token, err
}
