//go:build compat

package surface

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"ecl.example/ecl/test/compat/surface/kongmodel"

	"ecl.example/ecl/test/testkit"
)

func TestCommandsAndFlags(t *testing.T) { sinceEachRelease(t, compareCommands) }

func TestVariables(t *testing.T) { sinceEachRelease(t, compareVariables) }

// commandSample has the name, type and tags of one field on each line. A command's are indented.
const commandSample = `
Search cmd aliases:"find"
	Query string arg:""
	Config string required:"" env:"ECL_CONFIG"
	Count int32 default:"10" short:"n"
	Sort string enum:"title,date" default:"title"
	Filter []string sep:"none"
	Out string type:"path"
	Colour bool negatable:""
	Full bool
	User string xor:"login"
Providers cmd
	List cmd default:"withargs"
Version cmd hidden:""
`

func compareSamples(tb testing.TB, released, today string) []string {
	describe := func(sample string) promises {
		parser, err := kong.New(reflect.New(structOf(sample)).Interface(), kong.Name("ecl"))
		testkit.Must(tb, err)
		return commandPromises(kongmodel.Describe(parser.Model.Node))
	}
	return broken(describe(released), describe(today))
}

func structOf(sample string) reflect.Type {
	var fields []reflect.StructField
	// A line that is not indented starts a field.
	for block := range strings.SplitSeq(strings.ReplaceAll(strings.TrimSpace(sample), "\n\t", "\x00"), "\n") {
		line, inner, _ := strings.Cut(block, "\x00")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		typ, tags := map[string]reflect.Type{
			"string": reflect.TypeFor[string](), "[]string": reflect.TypeFor[[]string](), "bool": reflect.TypeFor[bool](),
			"int8": reflect.TypeFor[int8](), "int32": reflect.TypeFor[int32](), "int64": reflect.TypeFor[int64](),
			"duration": reflect.TypeFor[time.Duration](),
		}[words[1]], words[2:]
		if words[1] == "cmd" {
			typ, tags = structOf(strings.ReplaceAll(inner, "\x00", "\n")), append(tags, `cmd:""`)
		}
		fields = append(fields, reflect.StructField{Name: words[0], Type: typ, Tag: reflect.StructTag(strings.Join(tags, " "))})
	}
	return reflect.StructOf(fields)
}

func TestCommandEdits(t *testing.T) {
	const query = `Query string arg:""`
	tryEdits(t, commandSample, compareSamples, []edit{
		{"hidden command removed", "Version cmd", "About cmd", "ecl version is gone", `About cmd aliases:"version"`},
		{"alias removed", `aliases:"find"`, "", "ecl find is gone", `aliases:"find,seek"`},
		{"default command lost", `default:"withargs"`, "", "ecl providers list as the default command is gone", `default:"withargs"` + "\n\tAdd cmd"},
		{"subcommand needed", `hidden:""`, "\n\tShow cmd", "ecl version now requires a subcommand", "\n\tShow cmd default:\"1\""},
		{"argument removed", query, "Query string", "ecl search argument 1 is gone", `Words string arg:"" optional:""`},
		{"new required argument", query,
			query + "\n\tMore string arg:\"\"", "ecl search now requires argument 2",
			query + "\n\tMore string arg:\"\" optional:\"\""},
	})
}

func TestFlagEdits(t *testing.T) {
	tryEdits(t, commandSample, compareSamples, []edit{
		{"flag removed", "Full bool", "Whole bool", "ecl search --full is gone", `Whole bool aliases:"full"`},
		{"short flag removed", `short:"n"`, `short:"c"`, "ecl search -n is gone", `short:"n" aliases:"limit"`},
		{"negation removed", `negatable:""`, `negatable:"plain"`, "ecl search --no-colour is gone", `negatable:"no-colour"`},
		{"enum value removed", "title,date", "title", "ecl search --sort now takes only title", "title,date,rank"},
		{"enum imposed", "User string", `User string enum:"a" required:""`, "ecl search --user now takes only a", `User string short:"u"`},
		{"variable removed", `"ECL_CONFIG"`, `"ECL_FILE"`, "ecl search --config from $ECL_CONFIG is gone", `"ECL_CONFIG,ECL_FILE"`},
		{"default changed", `default:"10"`, `default:"20"`, `--count was (int, default "10") and is now (int, default "20")`, `default:"10" env:"N"`},
		{"made required", "Out string", `Out string required:""`, "ecl search now requires --out", `Out string hidden:""`},
		{"new required flag", "Full bool", "Full bool\n\tKey string required:\"\"", "ecl search now requires --key", "Full bool\n\tKey string"},
		{"new required global flag", "Providers cmd", "Key string required:\"\"\nProviders cmd", "ecl version now requires --key", "Key string\nProviders cmd"},
		{"required flag renamed", "Config string", "File string", "ecl search now requires --file", `File string aliases:"config"`},
		{"switch needs a value", "Full bool", "Full string", "--full was (switch) and is now (string)", `Full bool negatable:""`},
		{"retyped", "Count int32", "Count duration", "is now (time.Duration", "Count int64"},
		{"number narrowed", "int32", "int8", "--count now has maximum bits 8", "int64"},
		{"no longer repeatable", "Filter []string", "Filter string", "--filter now keeps only one value", `Filter []string short:"f"`},
		{"split at commas", "User string", "User []string", `is now (string, split at ",")`, `User []string sep:"none"`},
		{"file must exist", `type:"path"`, `type:"existingfile"`, "--out now must be an existingfile", `type:"path" short:"o"`},
		{"new exclusion", "Full bool", `Full bool xor:"login"`, "ecl search --full now excludes --user", "Full bool\n\tToken string xor:\"login\""},
		{"exclusion by a default", "Full bool",
			"Full bool\n\tToken string xor:\"login\" default:\"a\"", "ecl search --user now excludes --token",
			"Full bool\n\tToken string default:\"a\""},
		{"new companion", "Full bool",
			"Full bool and:\"x\"\n\tKey string and:\"x\"", "ecl search --full now requires --key",
			"Full bool\n\tKey string and:\"x\"\n\tCert string and:\"x\""},
	})
}

func TestVariableEdits(t *testing.T) {
	const sample = `
-- go.mod --
module ecl.example/ecl
-- cmd/ecl/main.go --
package main
func foreign(name string) bool { return name == "ECL_PASSWORD" }
func main() { println("ECL_PASSWORD") }
`
	tryEdits(t, sample, ofArchives(compareVariables), []edit{
		{"variable removed", `("ECL_PASSWORD")`, `("ECL_SECRET")`, "the environment variable ECL_PASSWORD is gone", `("ECL_PASSWORD", "ECL_SECRET")`},
	})
}
