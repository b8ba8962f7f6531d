package clientedge

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"ecl.example/ecl/internal/client/connectorcore"
)

const (
	// idleLimit is how long a replica keeps an unused session in the clear.
	idleLimit = 30 * time.Minute
	// Sessions may hold openBytes at a replica, and one user's openBytesPerUser, as the weights below have it.
	openBytes, openBytesPerUser = 384 << 20, 24 << 20
	// A session has a key and a CNC. Each further credential takes its stored size, and comes with a
	// security context and a PNC.
	sessionWeight, credentialWeight = 12 << 10, 8 << 10
)

// opened is the sessions that a replica holds in the clear. It may forget any, since the next request
// opens it again; it does not close one, since a long transfer may still be using it.
type opened struct {
	now                   func() time.Time
	most, mostForEachUser int

	mu     sync.Mutex
	byID   *simplelru.LRU[string, *openLogin]
	byUser map[string]*userLogins
	bytes  int
}

type openLogin struct {
	id, user    string
	session     *connectorcore.Session
	used        time.Time
	bytes       int
	credentials map[string]int // their weights, by name
}

type userLogins struct {
	logins []*openLogin
	bytes  int
}

func newOpened(most, mostForEachUser int, now func() time.Time) *opened {
	o := &opened{now: now, most: most, mostForEachUser: mostForEachUser, byUser: map[string]*userLogins{}}
	o.byID, _ = simplelru.NewLRU(math.MaxInt, o.forgotten) // fails only for a size below one
	return o
}

// get returns nil if the session is not open.
func (o *opened) get(id string) *connectorcore.Session {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.use(id)
}

func (o *opened) use(id string) *connectorcore.Session {
	login, ok := o.byID.Get(id)
	if !ok {
		return nil
	}
	login.used = o.now()
	return login.session
}

// keep returns the session that is open under the id, which is the given one unless another came first.
func (o *opened) keep(id, user string, session *connectorcore.Session) *connectorcore.Session {
	o.mu.Lock()
	defer o.mu.Unlock()
	if first := o.use(id); first != nil {
		return first
	}
	login := &openLogin{id: id, user: user, session: session, used: o.now(), credentials: map[string]int{}}
	if o.byUser[user] == nil {
		o.byUser[user] = new(userLogins)
	}
	o.byUser[user].logins = append(o.byUser[user].logins, login)
	o.byID.Add(id, login)
	o.grow(login, sessionWeight)
	return session
}

// weigh notes that a session holds a credential of that stored size, in place of any other of that name.
func (o *opened) weigh(id, name string, size int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if login, ok := o.byID.Peek(id); ok {
		more := credentialWeight + size - login.credentials[name]
		login.credentials[name] += more
		o.grow(login, more)
	}
}

// grow makes room at the user's own expense first. The session that grew stays, since it is in use.
func (o *opened) grow(login *openLogin, bytes int) {
	own := o.byUser[login.user]
	login.bytes, own.bytes, o.bytes = login.bytes+bytes, own.bytes+bytes, o.bytes+bytes
	for own.bytes > o.mostForEachUser && len(own.logins) > 1 {
		others := slices.DeleteFunc(slices.Clone(own.logins), func(other *openLogin) bool { return other == login })
		o.byID.Remove(slices.MinFunc(others, func(a, b *openLogin) int { return a.used.Compare(b.used) }).id)
	}
	for o.bytes > o.most {
		o.byID.RemoveOldest()
	}
}

func (o *opened) forgotten(_ string, login *openLogin) {
	own := o.byUser[login.user]
	own.bytes, o.bytes = own.bytes-login.bytes, o.bytes-login.bytes
	if own.logins = slices.DeleteFunc(own.logins, func(other *openLogin) bool { return other == login }); len(own.logins) == 0 {
		delete(o.byUser, login.user)
	}
}

// remove returns the session that it forgot, or nil.
func (o *opened) remove(id string) *connectorcore.Session {
	o.mu.Lock()
	defer o.mu.Unlock()
	session := o.use(id)
	o.byID.Remove(id)
	return session
}

// sweep forgets idle sessions, whose contexts have expired by now.
func (o *opened) sweep() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for {
		if _, login, ok := o.byID.GetOldest(); !ok || o.now().Sub(login.used) <= idleLimit {
			return
		}
		o.byID.RemoveOldest()
	}
}

func (o *opened) count() int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.byID.Len()
}
