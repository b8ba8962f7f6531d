//go:build compat

package surface

import (
	"encoding/json"
	"errors"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ecl.example/ecl/test/testkit"
)

const module = "ecl.example/ecl/"

// A goPackage is one of a tree's own packages.
type goPackage struct {
	*types.Package
	syntax []*ast.File
}

type goPackages []goPackage

// load reads every package of a tree but those under test and tools. It reads their source,
// because the compiler's export data leaves out unexported types.
func load(tb testing.TB, tree string) goPackages {
	tb.Helper()
	list := func(args ...string) string {
		return testkit.Output(tb, "go", append([]string{"-C", tree, "list", "-buildvcs=false"}, args...)...)
	}
	paths := slices.DeleteFunc(strings.Fields(list("./...")), func(path string) bool {
		return strings.HasPrefix(path, module+"test/") || strings.HasPrefix(path, module+"tools/")
	})
	listing := list(append([]string{"-deps", "-export", "-json=ImportPath,Dir,GoFiles,Export"}, paths...)...)

	var all goPackages
	positions, exports := token.NewFileSet(), map[string]string{}
	foreign := importer.ForCompiler(positions, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	checker := types.Config{IgnoreFuncBodies: true, Importer: importerFunc(func(path string) (*types.Package, error) {
		if p := all.find(path); p != nil {
			return p, nil
		}
		return foreign.Import(path)
	})}
	// A package is listed after all that it imports.
	for decoder := json.NewDecoder(strings.NewReader(listing)); decoder.More(); {
		var listed struct {
			ImportPath, Dir, Export string
			GoFiles                 []string
		}
		testkit.Must(tb, decoder.Decode(&listed))
		if exports[listed.ImportPath] = listed.Export; !strings.HasPrefix(listed.ImportPath, module) {
			continue
		}
		var syntax []*ast.File
		for _, name := range listed.GoFiles {
			file, err := parser.ParseFile(positions, filepath.Join(listed.Dir, name), nil, parser.SkipObjectResolution)
			testkit.Must(tb, err)
			syntax = append(syntax, file)
		}
		checked, err := checker.Check(listed.ImportPath, positions, syntax, nil)
		testkit.Must(tb, err)
		all = append(all, goPackage{checked, syntax})
	}
	return all
}

type importerFunc func(path string) (*types.Package, error)

func (f importerFunc) Import(path string) (*types.Package, error) { return f(path) }

func (all goPackages) find(path string) *types.Package {
	for _, p := range all {
		if p.Path() == path {
			return p.Package
		}
	}
	return nil
}

// ours reports whether a package belongs to the module. The predeclared types have a nil package.
func ours(p *types.Package) bool { return p != nil && strings.HasPrefix(p.Path(), module) }

func indirect(typ types.Type) types.Type {
	if pointer, ok := types.Unalias(typ).(*types.Pointer); ok {
		return indirect(pointer.Elem())
	}
	return types.Unalias(typ)
}

// asStruct returns the struct that a type is or points to, or nil.
func asStruct(typ types.Type) *types.Struct {
	s, _ := indirect(typ).Underlying().(*types.Struct)
	return s
}

// runWith runs a main package as if the tree also held the files, and returns what it prints.
func runWith(tb testing.TB, tree string, files map[string]string, args ...string) string {
	tb.Helper()
	// Go matches an overlay's paths with its working folder, in which links are resolved.
	tree, err := filepath.EvalSymlinks(tree)
	testkit.Must(tb, err)
	dir, replace := folderOf(tb, files), map[string]string{}
	for name := range files {
		replace[filepath.Join(tree, name)] = filepath.Join(dir, name)
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replace})
	testkit.Must(tb, err)
	return testkit.Output(tb, "go", append([]string{"-C", tree, "run", "-overlay", fileOf(tb, string(overlay))}, args...)...)
}

// attempt runs a program whose failure is a finding, and returns its status and all that it prints.
func attempt(tb testing.TB, name string, args ...string) (status int, output string) {
	tb.Helper()
	command := exec.Command(testkit.Tool(tb, name), args...)
	text, err := command.CombinedOutput()
	if _, ran := errors.AsType[*exec.ExitError](err); !ran {
		testkit.Must(tb, err)
	}
	return command.ProcessState.ExitCode(), strings.TrimSpace(string(text))
}

// folderOf writes files, by their relative paths, into a temporary folder.
func folderOf(tb testing.TB, files map[string]string) string {
	tb.Helper()
	dir := tb.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		testkit.Must(tb, os.MkdirAll(filepath.Dir(path), 0o750))
		testkit.Must(tb, os.WriteFile(path, []byte(text), 0o600))
	}
	return dir
}

func fileOf(tb testing.TB, text string) string {
	tb.Helper()
	return filepath.Join(folderOf(tb, map[string]string{"file": text}), "file")
}

func read(tb testing.TB, elements ...string) string {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join(elements...))
	testkit.Must(tb, err)
	return string(data)
}
