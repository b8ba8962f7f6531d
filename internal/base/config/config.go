// Package config reads and writes ECL's YAML files.
//
// A file is decoded strictly into a struct with yaml tags. Environment variables named after the
// keys, such as ECL_SOAP_LISTEN for soap.listen, take precedence. Every problem is reported at once.
package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// Version is the format of the files. A file without a "version" key has format 1.
const Version = 1

// Load reads the file into the struct that into points to, applies the environment and validates
// the result. Fields that neither mentions keep their values.
func Load(path string, into any) error {
	return LoadEnv(path, into, os.Environ())
}

// LoadEnv is Load with the given environment, which is nil for a file that nothing may override.
func LoadEnv(path string, into any, environ []string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("reading the configuration: %w", err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return err
	}
	return report(path, decode(data, dir, into, environ))
}

func decode(data []byte, dir string, into any, environ []string) []error {
	root, err := Parse(data)
	if err != nil {
		return []error{err}
	}
	typ := reflect.TypeOf(into).Elem()
	problems := check(root, typ, dir)
	overrides, bad := fromEnvironment(environ, typ)
	if problems = append(problems, bad...); len(problems) > 0 {
		return problems
	}
	for _, node := range []*yaml.Node{root, overrides} {
		if err := node.Decode(into); err != nil {
			return []error{plain(err)}
		}
	}
	return validate(reflect.ValueOf(into))
}

// Parse returns the mapping at the top of a file's only document, less its "version" key.
func Parse(data []byte) (*yaml.Node, error) {
	utf16 := bytes.HasPrefix(data, []byte{0xFF, 0xFE}) || bytes.HasPrefix(data, []byte{0xFE, 0xFF})
	if !utf16 {
		for i, line := range bytes.Split(data, []byte("\n")) {
			if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
				return nil, fmt.Errorf("line %d is not UTF-8 text; save the file as UTF-8", i+1)
			}
		}
	}
	var root *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return &yaml.Node{Kind: yaml.MappingNode}, nil
		case errors.Is(err, io.EOF):
			return root, takeVersion(root)
		case err != nil:
			return nil, fmt.Errorf("%w; %s", plain(err), remedy(data))
		}
		switch top := document.Content[0]; {
		case isNull(top):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document begins; remove the --- before it", top.Line)
		case top.Kind != yaml.MappingNode:
			return nil, fmt.Errorf(`line %d: expected lines like "key: value"; %s`, top.Line, remedy(data))
		default:
			root = top
		}
	}
}

// remedy guesses why a file is not YAML. Most such files were pasted from somewhere.
func remedy(data []byte) string {
	switch has := func(text string) bool { return bytes.Contains(data, []byte(text)) }; {
	case has("```"):
		return "remove the lines with ```"
	case has("\u00a0"):
		return "replace the non-breaking spaces with ordinary ones"
	case has("\n\t") || bytes.HasPrefix(data, []byte("\t")):
		return "indent with spaces, not tabs"
	default:
		return "check the indentation, and put quotes round a value that holds punctuation"
	}
}

// takeVersion checks the "version" key and removes it, so that no struct need declare it.
func takeVersion(root *yaml.Node) error {
	for i := 0; i < len(root.Content); i += 2 {
		if root.Content[i].Value != "version" {
			continue
		}
		value := root.Content[i+1]
		switch version, err := strconv.Atoi(value.Value); {
		case err != nil || version < 1:
			return fmt.Errorf("line %d: version is %q; write %d", value.Line, value.Value, Version)
		case version > Version:
			return fmt.Errorf("the file has version %d, and this ecl reads only up to %d; upgrade ecl", version, Version)
		}
		root.Content = slices.Delete(root.Content, i, i+2)
		break
	}
	return nil
}

// plain rewords an error of the YAML library for an operator.
func plain(err error) error {
	if typeErr, ok := errors.AsType[*yaml.TypeError](err); ok {
		return errors.New(strings.Join(typeErr.Errors, "; "))
	}
	return errors.New(strings.TrimPrefix(err.Error(), "yaml: "))
}

func report(subject string, problems []error) error {
	switch len(problems) {
	case 0:
		return nil
	case 1:
		return fmt.Errorf("%s: %w", subject, problems[0])
	}
	list := strings.ReplaceAll(errors.Join(problems...).Error(), "\n", "\n  ")
	return fmt.Errorf("%s has %d problems:\n  %s", subject, len(problems), list)
}
