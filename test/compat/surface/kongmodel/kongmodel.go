//go:build compat

// Package kongmodel copies out of kong's model all that decides what a command line means.
// It is also compiled into released trees, so it imports nothing of ours.
package kongmodel

import (
	"encoding"
	"reflect"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// Command is the program or one of its commands.
type Command struct {
	// Names are its name and its aliases.
	Names []string
	// Default is "1" or "withargs" for the command that runs when none is named.
	Default string
	// NeedsCommand says that it cannot be the last command on a line.
	NeedsCommand bool
	Passthrough  bool
	// Flags include those that it inherits.
	Flags     []Value
	Arguments []Value
	Commands  []Command
}

// Value is a flag or a positional argument.
type Value struct {
	// Names are all the ways to write a flag, and Negation is the one that turns it off.
	Names    []string
	Negation string
	// Kind is what it takes, in words that no move or renaming of our own types changes.
	Kind string
	// Bits is the size of a number.
	Bits int
	// Mapper is the "type" tag, such as "path".
	Mapper, Default, Format           string
	Required, Repeatable, Passthrough bool
	// Separator splits one value into several.
	Separator                           string
	Enum, Variables, Xor, LastWins, And []string
}

// Describe returns the node and all that lies below it.
func Describe(node *kong.Node) Command {
	c := Command{Names: append([]string{node.Name}, node.Aliases...), Passthrough: node.Passthrough}
	if node.Argument != nil {
		c.Names, c.Arguments = []string{"<argument>"}, []Value{describeValue(node.Argument)}
	}
	if node.Parent != nil && node.Parent.DefaultCmd == node {
		c.Default = node.Tag.Default
	}
	_, runs := reflect.PointerTo(node.Target.Type()).MethodByName("Run")
	c.NeedsCommand = len(node.Children) > 0 && node.DefaultCmd == nil && !runs
	for _, flag := range slices.Concat(node.AllFlags(false)...) {
		c.Flags = append(c.Flags, describeFlag(flag))
	}
	for _, argument := range node.Positional {
		c.Arguments = append(c.Arguments, describeValue(argument))
	}
	for _, child := range node.Children {
		c.Commands = append(c.Commands, Describe(child))
	}
	return c
}

func describeFlag(flag *kong.Flag) Value {
	v := describeValue(flag.Value)
	v.Xor, v.LastWins, v.And = flag.Xor, flag.LastWins, flag.And
	for _, name := range append([]string{flag.Name}, flag.Aliases...) {
		v.Names = append(v.Names, "--"+name)
	}
	if flag.Short != 0 {
		v.Names = append(v.Names, "-"+string(flag.Short))
	}
	switch flag.Tag.Negatable {
	case "":
	case "_": // kong's mark for the usual spelling
		v.Negation = "--no-" + flag.Name
	default:
		v.Negation = "--" + flag.Tag.Negatable
	}
	if flag.IsBool() || flag.IsCounter() {
		v.Kind = "switch"
	}
	return v
}

func describeValue(value *kong.Value) Value {
	v := Value{
		Mapper: value.Tag.Type, Default: value.Default, Format: value.Format, Variables: value.Tag.Envs,
		Required: value.Required, Repeatable: value.IsCumulative(), Passthrough: value.Passthrough,
	}
	if value.Enum != "" {
		v.Enum = value.EnumSlice()
	}
	typ, separator := value.Target.Type(), rune(-1)
	switch {
	case value.IsSlice():
		typ, separator = typ.Elem(), value.Tag.Sep
	case value.IsMap():
		key, _ := kind(typ.Key())
		v.Kind, typ, separator = key+"=", typ.Elem(), value.Tag.MapSep
	}
	if separator != -1 {
		v.Separator = string(separator)
	}
	name, bits := kind(typ)
	v.Kind, v.Bits = v.Kind+name, bits
	return v
}

func kind(typ reflect.Type) (name string, bits int) {
	for typ.Kind() == reflect.Pointer {
		typ = typ.Elem()
	}
	if path := typ.PkgPath(); path != "" && path != "main" && !strings.HasPrefix(path, "ecl.example/") {
		return typ.String(), 0
	}
	switch reflect.New(typ).Interface().(type) {
	case kong.MapperValue, encoding.TextUnmarshaler:
		return "parsed " + typ.Kind().String(), 0
	}
	if zero := reflect.Zero(typ); zero.CanInt() || zero.CanUint() || zero.CanFloat() {
		bits = typ.Bits()
	}
	return strings.TrimRight(typ.Kind().String(), "0123456789"), bits
}
