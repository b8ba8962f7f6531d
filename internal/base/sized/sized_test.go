package sized_test

import (
	"testing"

	"ecl.example/ecl/internal/base/sized"
)

func TestACacheKeepsTheLatestThatFit(t *testing.T) {
	cache := sized.NewCache[rune, bool](10)
	holds := func(want string) {
		t.Helper()
		got := ""
		for _, key := range "dcba" {
			if _, ok := cache.Get(key); ok {
				got = string(key) + got
			}
		}
		if got != want {
			t.Errorf("it holds %q, want %q", got, want)
		}
	}
	for _, key := range "aabb" {
		cache.Add(key, true, 5)
	}
	holds("ab")
	cache.Add('c', true, 1)
	holds("ac")
	cache.Remove('a')
	cache.Add('d', true, 9)
	holds("cd")
	cache.Add('a', true, 11)
	holds("")
}
