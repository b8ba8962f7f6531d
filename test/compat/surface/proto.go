//go:build compat

package surface

import (
	"path/filepath"
	"strings"
	"testing"
)

// breakingRules are buf's strictest, which protect generated code as well as the wire. They are
// given here so that no edit of buf.yaml excuses a break.
const breakingRules = `{"version": "v2", "breaking": {"use": ["FILE"]}}`

func compareProto(tb testing.TB, released, today string) []string {
	tb.Helper()
	const foundBreaks = 100
	status, output := attempt(tb, "buf", "breaking", filepath.Join(today, "proto"), "--config", breakingRules,
		"--against", filepath.Join(released, "proto"), "--against-config", breakingRules)
	switch status {
	case 0:
		return nil
	case foundBreaks:
		return strings.Split(strings.ReplaceAll(output, today+string(filepath.Separator), ""), "\n")
	}
	tb.Fatalf("buf breaking: exit status %d\n%s", status, output)
	return nil
}
