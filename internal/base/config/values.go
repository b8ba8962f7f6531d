package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Path names a file or folder. Load makes it absolute: a relative path starts at the folder of the
// file that holds it. A URL or a "pkcs11:" key reference is left as written.
type Path string

func (p Path) String() string { return string(p) }

func resolve(path, dir string) (string, error) {
	switch {
	case path == "" || filepath.IsAbs(path) || strings.HasPrefix(path, "pkcs11:") || strings.Contains(path, "://"):
		return path, nil
	case strings.HasPrefix(path, "~/"):
		home, err := os.UserHomeDir()
		return filepath.Join(home, path[2:]), err
	default:
		return filepath.Abs(filepath.Join(dir, path))
	}
}

// check reports all that keeps the tree from being decoded into typ. On the way it rewrites paths
// and durations into the form that the decoder needs.
func check(root *yaml.Node, typ reflect.Type, dir string) []error {
	return walk(root, typ, func(node *yaml.Node, typ reflect.Type) error { return checkLeaf(node, typ, dir) })
}

func checkLeaf(node *yaml.Node, typ reflect.Type, dir string) error {
	switch {
	case node.Kind != yaml.ScalarNode:
	case typ == reflect.TypeFor[Path]():
		path, err := resolve(node.Value, dir)
		node.SetString(path)
		return err
	case typ == reflect.TypeFor[time.Duration]():
		duration, err := ParseDuration(node.Value)
		node.SetString(duration.String())
		return err
	case node.ShortTag() == "!!float" && reflect.Zero(typ).CanInt() && typ.PkgPath() == "":
		return fmt.Errorf("%q is not a whole number", node.Value) // the decoder would round it
	}
	err := node.Decode(reflect.New(typ).Interface())
	if _, mismatch := errors.AsType[*yaml.TypeError](err); !mismatch {
		return err
	}
	switch zero := reflect.Zero(typ); {
	case node.Kind != yaml.ScalarNode && typ.Kind() != reflect.Struct && typ.Kind() != reflect.Slice:
		return errors.New("expected one value; put it in quotes if it holds brackets or a colon")
	case typ.Kind() == reflect.Bool:
		return fmt.Errorf("%q is neither true nor false", node.Value)
	case zero.CanInt() || zero.CanUint():
		return fmt.Errorf("%q is not a whole number in the range of this setting", node.Value)
	case zero.CanFloat():
		return fmt.Errorf("%q is not a number; write it like 0.25", node.Value)
	default:
		return plain(err)
	}
}

// ParseDuration reads a length of time that is not negative, in Go's notation or in whole days.
func ParseDuration(text string) (time.Duration, error) {
	spelled := strings.ToLower(strings.ReplaceAll(text, " ", ""))
	if number, ok := strings.CutSuffix(spelled, "d"); ok {
		if days, err := strconv.ParseUint(number, 10, 32); err == nil {
			spelled = fmt.Sprintf("%dh", days*24)
		}
	}
	duration, err := time.ParseDuration(spelled)
	if err != nil || duration < 0 {
		return 0, fmt.Errorf("%q is not a length of time; write it like 500ms, 30s, 5m, 8h or 90d", text)
	}
	return duration, nil
}
