package clientedge

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"ecl.example/ecl/internal/client/connectorcore"
	"ecl.example/ecl/internal/hosting/bus"
)

// rollPurpose holds the format's version.
const rollPurpose = "roll of logins 1"

// changeRoll changes the list of a user's logins, oldest first, that all replicas share. Its name and
// its key come from the user's secret, so NATS does not show whose it is or which logins are on it.
func (l *logins) changeRoll(ctx context.Context, session *connectorcore.Session, change func(ids []string) []string) error {
	key, err := session.UserKey(rollPurpose)
	if err != nil {
		return err
	}
	var ids []string
	written, err := l.bucket.Modify(ctx, key.ID(), func(sealed []byte, found bool) ([]byte, error) {
		if ids = nil; found {
			text, err := key.Open("", sealed)
			if err == nil {
				err = json.Unmarshal(text, &ids)
			}
			if err != nil {
				return nil, err
			}
		}
		ids = change(ids)
		text, err := json.Marshal(ids)
		return key.Seal("", text), err
	})
	if err != nil || len(ids) > 0 {
		return err
	}
	// An empty roll goes, unless another login has come meanwhile.
	stored, revision, err := l.bucket.Get(ctx, key.ID())
	if err == nil && slices.Equal(stored, written) {
		err = l.bucket.DeleteRevision(ctx, key.ID(), revision)
	}
	if errors.Is(err, bus.ErrNotFound) || errors.Is(err, bus.ErrConflict) {
		return nil
	}
	return err
}

// enrol puts a login on its user's roll, and returns the oldest ones, which must end to make room.
func (l *logins) enrol(ctx context.Context, session *connectorcore.Session, id string) (displaced []string, err error) {
	if l.perUser == 0 {
		return nil, nil
	}
	err = l.changeRoll(ctx, session, func(ids []string) []string {
		displaced = ids[:max(len(ids)+1-l.perUser, 0)]
		return append(ids[len(displaced):], id)
	})
	return displaced, err
}

func (l *logins) strikeOff(ctx context.Context, session *connectorcore.Session, id string) error {
	if l.perUser == 0 {
		return nil
	}
	return l.changeRoll(ctx, session, func(ids []string) []string {
		return slices.DeleteFunc(ids, func(other string) bool { return other == id })
	})
}
