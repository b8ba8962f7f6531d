package connectorcore

import (
	"context"
	"maps"
	"slices"
)

// target is a provider, as one user has chosen to use it.
type target struct {
	id, name string
	short    string // empty unless the short name leads to it
	chosen   choice
}

func newTarget(known *roll, id string, chosen choice) target {
	return target{id: id, name: known.name(id), short: known.short(id), chosen: chosen}
}

// targets returns the named providers, or with no names those that the user has selected.
func (s *Session) targets(ctx context.Context, wanted []string) ([]target, error) {
	chosen, err := s.readChoices(ctx)
	if err != nil {
		return nil, err
	}
	named, known, err := s.resolve(ctx, wanted...)
	if err != nil {
		return nil, err
	}
	var targets []target
	for _, id := range s.withinSight(known, chosen, named) {
		if named[id] || len(wanted) == 0 && s.selected(id, chosen[id]) {
			targets = append(targets, newTarget(known, id, chosen[id]))
		}
	}
	return targets, nil
}

func (s *Session) target(ctx context.Context, name string) (target, error) {
	targets, err := s.targets(ctx, []string{name})
	if err != nil {
		return target{}, err
	}
	return targets[0], nil
}

// withinSight returns the providers on the roll, and then those that the user has named or chosen
// and that have left it with their member, so that they do not vanish unexplained.
func (s *Session) withinSight(known *roll, chosen choices, named map[string]bool) []string {
	gone := slices.DeleteFunc(slices.Collect(maps.Keys(named)), known.has)
	for id, c := range chosen {
		if c.isSet() && (c.Selected == nil || *c.Selected) && !named[id] && s.leftWithMember(known, id) {
			gone = append(gone, id)
		}
	}
	slices.Sort(gone)
	return append(slices.Clip(known.ids), gone...)
}
