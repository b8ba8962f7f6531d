//go:build compat

package surface

import (
	"cmp"
	"fmt"
	"go/types"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// yamlFiles knows each kind of file by its marks: keys that no other has together. Keys are
// promises, so they outlast the structs' names and places. A promised package's Config needs no row.
var yamlFiles = []yamlFile{
	{name: "nats.yaml", marks: "data_dir nats"},
	{name: "the client file", marks: "edge state_dir"},
	{name: "admin.yaml", marks: "internal services"},
	{name: "the repository connector's file", marks: "provider grpc"},
	{name: "the file of init --directory", marks: "file ldap"},
	{name: "the users file", marks: "users iterations"},
	{name: "the trust file", marks: "anchors members"},
	{name: "the deployment's plan", marks: "federation providers_only"},
	{name: "a member's request", marks: "member csr"},
	{name: "the stored login", marks: "edge token"},
	{name: "a gather's resume file", marks: "scope token"},
	{name: "the demo's state", marks: "addresses query"},
	{name: "a Kubernetes Secret", marks: "apiVersion kind", foreign: true},
	{name: "NATS permissions", marks: "publish subscribe", foreign: true},
}

type yamlFile struct {
	name, marks string
	// foreign is for another program's format, which ecl only writes.
	foreign bool
}

func compareConfiguration(tb testing.TB, released, today string) []string {
	tb.Helper()
	was, unknown := configuration(load(tb, released))
	is, unknownToday := configuration(load(tb, today))
	return slices.Concat(broken(was, is), unknown, unknownToday)
}

// configuration returns the keys of every file. It objects to a struct with yaml tags that belongs
// to none, so that no kind of file goes unchecked.
func configuration(packages goPackages) (all promises, objections []string) {
	r := keyReader{promises: promises{}, seen: map[*types.Struct]bool{}}
	var candidates []types.Type
	for _, p := range packages {
		for _, name := range p.Scope().Names() {
			switch object, ok := p.Scope().Lookup(name).(*types.TypeName); {
			case !ok || !hasYAMLTags(object.Type()):
			case name == "Config" && !isInternal(p.Path()) && p.Name() != "main":
				r.add("", "the configuration of "+strings.TrimPrefix(p.Path(), module), ": ", object.Type())
			case !object.IsAlias():
				candidates = append(candidates, object.Type())
			}
		}
	}
	for _, file := range yamlFiles {
		matches := file.find(candidates)
		if len(matches) > 1 {
			objections = append(objections, fmt.Sprintf("both %s and %s could be %s; give it other marks in yamlFiles", matches[0], matches[1], file.name))
		}
		reader := r
		if file.foreign {
			reader.promises = promises{}
		}
		for _, match := range matches {
			reader.add("", file.name, ": ", match)
		}
	}
	for _, typ := range candidates {
		if !r.seen[asStruct(typ)] {
			objections = append(objections, fmt.Sprintf("%s is part of no known file; if its file is new, add it to yamlFiles", typ))
		}
	}
	return r.promises, objections
}

func hasYAMLTags(typ types.Type) bool {
	if s := asStruct(typ); s != nil {
		for i := range s.NumFields() {
			if reflect.StructTag(s.Tag(i)).Get("yaml") != "" {
				return true
			}
		}
	}
	return false
}

// find returns the structs that have the marks, but for those that only inline another of them.
func (f yamlFile) find(candidates []types.Type) []types.Type {
	var marked []types.Type
	inlines := map[types.Type]map[*types.Struct]bool{}
	for _, typ := range candidates {
		inlines[typ] = map[*types.Struct]bool{}
		keys := keysOf(asStruct(typ), inlines[typ])
		if !slices.ContainsFunc(strings.Fields(f.marks), func(mark string) bool { return keys[mark] == nil }) {
			marked = append(marked, typ)
		}
	}
	return slices.DeleteFunc(slices.Clone(marked), func(typ types.Type) bool {
		return slices.ContainsFunc(marked, func(other types.Type) bool {
			return asStruct(other) != asStruct(typ) && inlines[typ][asStruct(other)]
		})
	})
}

// keysOf follows the yaml package's rules, and notes each struct that it reads.
func keysOf(s *types.Struct, seen map[*types.Struct]bool) map[string]types.Type {
	seen[s] = true
	keys := map[string]types.Type{}
	for i := range s.NumFields() {
		field := s.Field(i)
		name, options, _ := strings.Cut(reflect.StructTag(s.Tag(i)).Get("yaml"), ",")
		switch inner := asStruct(field.Type()); {
		case inner != nil && strings.Contains(options, "inline"):
			maps.Copy(keys, keysOf(inner, seen))
		case field.Exported() && name != "-":
			keys[cmp.Or(name, strings.ToLower(field.Name()))] = field.Type()
		}
	}
	return keys
}

type keyReader struct {
	promises promises
	seen     map[*types.Struct]bool
	// open are the sections being read, since one may hold itself.
	open []*types.Struct
}

// add records a key and those below it, whose names follow the separator.
func (r keyReader) add(parent, name, separator string, typ types.Type) {
	r.promises.add(parent, name, r.kind(name, separator, indirect(typ)))
}

func (r keyReader) kind(name, separator string, typ types.Type) string {
	named, isNamed := typ.(*types.Named)
	if isNamed && !ours(named.Obj().Pkg()) {
		return named.String()
	}
	methods, prefix := types.NewMethodSet(types.NewPointer(typ)), ""
	switch {
	case methods.Lookup(nil, "UnmarshalYAML") != nil:
		prefix = "freely written "
	case methods.Lookup(nil, "UnmarshalText") != nil:
		if basic, ok := typ.Underlying().(*types.Basic); ok {
			return "text parsed to " + basic.Name()
		}
		return "parsed text"
	}
	switch typ := typ.Underlying().(type) {
	case *types.Slice:
		return prefix + "list of " + r.kind(name, "[]"+separator, indirect(typ.Elem()))
	case *types.Map:
		return prefix + "mapping from " + r.kind(name, separator, typ.Key()) + " to " + r.kind(name, separator+"*.", indirect(typ.Elem()))
	case *types.Struct:
		if !slices.Contains(r.open, typ) {
			r.open = append(r.open, typ)
			for key, value := range keysOf(typ, r.seen) {
				r.add(name, name+separator+key, ".", value)
			}
		}
		return prefix + "section"
	default:
		if isNamed { // the loader gives some a meaning of their own: a path starts at its file's folder
			prefix += "special "
		}
		return prefix + typ.String()
	}
}
