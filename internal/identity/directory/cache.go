package directory

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	cacheLife = 30 * time.Second
	cacheSize = 10_000
)

// Cached returns a directory that remembers its successes for half a minute, for a provider that is
// sent the password with every request. Failures are never remembered, a password is kept only as a
// hash under a key that dies with the process, and a change to a file is seen at once.
func Cached(source Directory, now func() time.Time) Directory {
	answers, _ := lru.New[string, answer](cacheSize) // fails only for a size below one
	return &cache{Directory: source, now: now, key: []byte(rand.Text()), answers: answers}
}

type cache struct {
	Directory
	now     func() time.Time
	key     []byte
	answers *lru.Cache[string, answer]
}

type answer struct {
	user    *User
	expires time.Time
	from    *snapshot // nil for LDAP
}

func (c *cache) Authenticate(ctx context.Context, name, password string) (*User, error) {
	key := keyedHash(c.key, fmt.Sprintf("%q %q", name, password))
	return c.remember("password "+string(key), func() (*User, error) { return c.Directory.Authenticate(ctx, name, password) })
}

func (c *cache) Lookup(ctx context.Context, id string) (*User, error) {
	return c.remember("id "+id, func() (*User, error) { return c.Directory.Lookup(ctx, id) })
}

func (c *cache) remember(key string, ask func() (*User, error)) (*User, error) {
	var from *snapshot
	if file, ok := c.Directory.(*File); ok {
		var err error
		if from, err = file.current(); err != nil {
			return nil, unavailable(err)
		}
	}
	now := c.now()
	if known, ok := c.answers.Get(key); ok && known.from == from && now.Before(known.expires) {
		return known.user, nil
	}
	user, err := ask()
	if err != nil {
		return nil, err
	}
	c.answers.Add(key, answer{user: user, expires: now.Add(cacheLife), from: from})
	return user, nil
}
