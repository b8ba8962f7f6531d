package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"path/filepath"
	"reflect"
	"strings"
)

const module = "ecl.example/ecl/"

// A section is a struct that YAML is decoded into.
type section struct{ keys []key }

type key struct {
	name, meaning string
	// kind describes a single value, and is empty for a section.
	kind    string
	section *section
	inline  bool
	list    bool
}

// sections holds those read so far, by names such as "internal/hosting/bus.Config".
type sections map[string]*section

// read returns the named struct, or nil if the type is something else.
func (all sections) read(name string) (*section, error) {
	if s, ok := all[name]; ok {
		return s, nil
	}
	dir, typeName, _ := strings.Cut(name, ".")
	file, spec, err := findType(dir, typeName)
	if err != nil {
		return nil, err
	}
	structure, ok := spec.Type.(*ast.StructType)
	if !ok {
		return nil, nil
	}
	s := &section{}
	all[name] = s
	for _, field := range structure.Fields.List {
		if field.Tag == nil {
			continue
		}
		k, err := all.readKey(dir, file, field)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if k.name != "-" {
			s.keys = append(s.keys, k)
		}
	}
	return s, nil
}

func (all sections) readKey(dir string, file *ast.File, field *ast.Field) (k key, err error) {
	name, options, _ := strings.Cut(reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("yaml"), ",")
	k = key{name: name, inline: options == "inline", meaning: strings.Join(strings.Fields(field.Doc.Text()), " ")}
	if name == "-" {
		return k, nil
	}
	if k.meaning == "" && !k.inline {
		return k, fmt.Errorf("the key %q needs a comment, which becomes its entry in the reference", name)
	}
	typ, list := strings.CutPrefix(strings.TrimPrefix(types.ExprString(field.Type), "*"), "[]")
	if k.list, k.kind = list, kinds[typ]; k.kind != "" {
		return k, nil
	}
	if k.section, err = all.read(qualify(typ, dir, file)); k.section == nil {
		k.kind = "text"
	}
	return k, err
}

var kinds = map[string]string{
	"string": "text", "bool": "true or false", "int": "number", "float64": "number", "map[string]string": "mapping",
	"time.Duration": "time", "config.Path": "path", "limits.Bytes": "size", "Bytes": "size", "slog.Level": "text", "Network": "address",
}

// qualify turns a type as it is written in a file into its folder and name.
func qualify(typ, dir string, file *ast.File) string {
	pkg, name, imported := strings.Cut(typ, ".")
	if !imported {
		return dir + "." + typ
	}
	for _, spec := range file.Imports {
		if folder := strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), module); path.Base(folder) == pkg {
			return folder + "." + name
		}
	}
	return typ
}

func findType(dir, name string) (*ast.File, *ast.TypeSpec, error) {
	paths, _ := filepath.Glob(filepath.Join(dir, "*.go"))
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return nil, nil, err
		}
		for node := range ast.Preorder(file) {
			if spec, ok := node.(*ast.TypeSpec); ok && spec.Name.Name == name {
				return file, spec, nil
			}
		}
	}
	return nil, nil, fmt.Errorf("%s has no type %s; if it is a single value, add it to kinds in tools/reference", dir, name)
}
