package directory

import (
	"runtime"
	"strings"
	"testing"
	"unsafe"
	"weak"
)

func TestAFoldedNameDoesNotKeepItsMessage(t *testing.T) {
	message := "alice" + strings.Repeat("x", 1<<20)
	kept, name := weak.Make(unsafe.StringData(message)), Fold(message[:5])
	if runtime.GC(); kept.Value() != nil || name != "alice" {
		t.Errorf("the name %q keeps the message", name)
	}
}
