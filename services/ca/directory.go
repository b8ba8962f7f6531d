package ca

import (
	"context"
	"crypto/hmac"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/directory"
)

// stampFor ties a login to the user's password as it is now. It is keyed, and differs for each
// login, so the store shows neither a password's age nor that it has changed.
func (c *certifier) stampFor(in *login, user *directory.User) []byte {
	return c.secret.derive("stamp", in.ID, user.Stamp)
}

// entryOf returns the directory's entry for someone who has just proved who they are, or nil. A
// sign-on needs no directory, and so goes without an entry that cannot be read.
func (c *certifier) entryOf(ctx context.Context, who *person) *directory.User {
	if !who.signedOn {
		return who.User
	}
	if c.directory == nil {
		return nil
	}
	user, _ := c.directory.Lookup(ctx, who.ID)
	return user
}

// currentRole returns the role of a CNC's holder as it is now. If the password has changed since the
// login, or the account is gone or disabled, it ends the login for good. A directory that cannot be
// consulted ends nothing.
func (c *certifier) currentRole(ctx context.Context, held *record, in *login) (string, error) {
	signedOn := len(in.SignOn) > 0
	switch {
	case signedOn && (in.Stamp == nil || c.directory == nil):
		return held.Role, nil
	case c.directory == nil:
		return "", loginOver()
	}
	user, err := c.directory.Lookup(ctx, in.User)
	var reason string
	switch {
	case fault.Is(err, fault.NotFound):
		reason = "the account is gone or disabled"
	case err != nil:
		return "", err
	case in.Stamp != nil && !hmac.Equal(in.Stamp, c.stampFor(in, user)):
		reason = "the password has changed"
	case signedOn:
		return held.Role, nil
	default:
		return user.Role, nil
	}
	// The reason is for the operator. The holder may be the very thief whom the change was to shut out.
	if err := c.endLogin(ctx, held, map[string]string{"reason": reason}); err != nil {
		return "", err
	}
	return "", loginOver()
}
