package fault

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestFromKeepsCausesPrivate(t *testing.T) {
	secret := errors.New("bind as cn=admin failed")
	for _, tc := range []struct {
		err  error
		want Code
	}{
		{secret, Internal},
		{fmt.Errorf("looking up: %w", Wrap(secret, Unavailable, "the directory is down")), Unavailable},
		{errors.Join(secret, context.DeadlineExceeded), Timeout},
	} {
		f := From(tc.err)
		if f.Code != tc.want || strings.Contains(f.Message, "cn=admin") || !errors.Is(f, secret) {
			t.Errorf("From(%v) = %s %q, want %s with a private cause", tc.err, f.Code, f.Message, tc.want)
		}
	}
}
