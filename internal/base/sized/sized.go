// Package sized is a cache for values whose size another party chooses.
package sized

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// Cache forgets the least recently used values to stay within its bytes. It is safe for concurrent use.
type Cache[K comparable, V any] struct {
	mu      sync.Mutex
	free    int
	entries *simplelru.LRU[K, entry[V]]
}

type entry[V any] struct {
	value V
	size  int
}

// NewCache returns an empty cache.
func NewCache[K comparable, V any](bytes int) *Cache[K, V] {
	c := &Cache[K, V]{free: bytes}
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ K, e entry[V]) { c.free += e.size }) // fails only for a size below one
	return c
}

// Add keeps a value, which takes size bytes with all that it refers to.
func (c *Cache[K, V]) Add(key K, value V, size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	c.entries.Add(key, entry[V]{value, size})
	for c.free -= size; c.free < 0; {
		c.entries.RemoveOldest()
	}
}

// Get returns a key's value, if it is still kept.
func (c *Cache[K, V]) Get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, ok := c.entries.Get(key)
	return e.value, ok
}

// Remove forgets a key.
func (c *Cache[K, V]) Remove(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}
