package fault

import (
	"reflect"
	"strings"
)

// maxQuoted leaves a whole query as it is.
const maxQuoted = 8 << 10

// clip shortens the strings among a message's arguments. A sender's text would otherwise be quoted,
// escaped and sent back at many times its size.
func clip(args []any) {
	for i, arg := range args {
		if v := reflect.ValueOf(arg); v.Kind() == reflect.String && v.Len() > maxQuoted {
			args[i] = strings.ToValidUTF8(v.String()[:maxQuoted], "") + "…"
		}
	}
}
