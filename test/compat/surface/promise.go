//go:build compat

// Package surface checks that what users write against has only grown since each release: the Go
// API, proto, the XSD and WSDL, commands and flags, configuration keys and chart values.
//
// Both sides of a comparison are read from their trees. Internal packages may move at any time, so
// nothing here knows one by its path or name.
package surface

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// promises are one surface of one tree, by the names that a failure gives them.
type promises map[string]*promise

// A promise is something that must stay, keep its shape and gain no limit.
type promise struct {
	// parent names the promise that this one is a part of, so that a loss is reported once.
	parent string
	shape  string
	limits []limit
}

// A limit refuses some input. It may be loosened or lifted.
type limit struct {
	// rule completes the words "it now", and pairs the limit with its released form.
	rule string
	// anyOf are the ways to satisfy the rule, so more of them are looser.
	anyOf []string
	// least and most are the bounds of a rule about a number.
	least, most *float64
	// onlyWith names a promise without whose use the limit never applies. If that promise is new,
	// no released input meets the limit.
	onlyWith string
}

func (all promises) add(parent, name, shape string, limits ...limit) *promise {
	all[name] = &promise{parent: parent, shape: shape, limits: limits}
	return all[name]
}

func (p *promise) restrict(rule string, anyOf ...string) {
	p.limits = append(p.limits, limit{rule: rule, anyOf: anyOf})
}

// bound is the limit that XML Schema and JSON Schema both call min… or max….
func bound(keyword string, value float64) limit {
	if strings.HasPrefix(keyword, "min") {
		return limit{rule: "has " + keyword, least: &value}
	}
	return limit{rule: "has " + keyword, most: &value}
}

// admits reports whether all that passed the released limit passes this one.
func (l limit) admits(released limit) bool {
	return l.rule == released.rule &&
		!slices.ContainsFunc(released.anyOf, func(way string) bool { return !slices.Contains(l.anyOf, way) }) &&
		(l.least == nil || *l.least <= *released.least) &&
		(l.most == nil || *l.most >= *released.most)
}

func (l limit) String() string {
	switch {
	case l.least != nil:
		return fmt.Sprint(l.rule, " ", *l.least)
	case l.most != nil:
		return fmt.Sprint(l.rule, " ", *l.most)
	}
	return strings.TrimSpace(l.rule + " " + strings.Join(l.anyOf, " or "))
}

// broken says what today has lost, changed or narrowed of the released promises.
func broken(released, today promises) []string {
	var found []string
	for _, name := range slices.Sorted(maps.Keys(released)) {
		was, is := released[name], today[name]
		switch {
		case is == nil && released[was.parent] != nil && today[was.parent] == nil:
		case is == nil:
			found = append(found, name+" is gone")
		case is.shape != was.shape:
			found = append(found, fmt.Sprintf("%s was (%s) and is now (%s)", name, was.shape, is.shape))
		default:
			for _, l := range is.limits {
				if (l.onlyWith == "" || released[l.onlyWith] != nil) && !slices.ContainsFunc(was.limits, l.admits) {
					found = append(found, fmt.Sprintf("%s now %s%s", name, l, was.formerly(l.rule)))
				}
			}
		}
	}
	return found
}

// formerly quotes the promise's limits under the rule, which shows what a tighter one has dropped.
func (p *promise) formerly(rule string) (text string) {
	for _, l := range p.limits {
		if l.rule == rule {
			text += fmt.Sprintf(" (released: %s)", l)
		}
	}
	return text
}

// follows keeps the promise in its place among the released ones. New ones may come anywhere.
func (p *promise) follows(earlier []string) {
	for _, name := range earlier {
		p.limits = append(p.limits, limit{rule: "comes after " + name, onlyWith: name})
	}
}
