//go:build compat

package compat

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"golang.org/x/mod/sumdb/dirhash"

	"ecl.example/ecl/test/compat/release"
	"ecl.example/ecl/test/operator"
	"ecl.example/ecl/test/testkit"
)

var everyCrash = flag.Bool("every-crash", false, "recover from a crash after every change to the disk, and not only a sample")

// The test knows no migration by name. It covers whatever today's programs write on first meeting
// a release's data, so a new migration needs no new test.
func TestAnUpgradeThatCrashesCanBeRunAgain(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		old := populated(t, r)
		before := holdingsOf(old)
		old.Kill()
		afterEachCrash(t, old, 48, func(d *operator.Deployment) {
			d.Start(founder()...)
			// What is sealed for a user can be migrated only when the user logs in.
			d.Run(d.As("alice", "providers", "list")...)
			d.Run(d.As("alice", "providers", "list", "--direct")...)
		}, func(t *testing.T, d *operator.Deployment) {
			d.Start(founder()...)
			checkWhole(t, d, before)
		})
	})
}

func TestARestoreThatCrashesCanBeRunAgain(t *testing.T) {
	t.Parallel()
	release.Each(t, func(t *testing.T, r release.Release) {
		old, before := backedUp(t, r)
		afterEachCrash(t, old, 6, func(d *operator.Deployment) { restore(d) }, func(t *testing.T, d *operator.Deployment) {
			restore(d, "--replace")
			d.Start(founder()[1:]...)
			checkWhole(t, d, before)
		})
	})
}

// afterEachCrash does the work once with today's ecl, and keeps the folder as it is after each change.
// Then it puts back at most so many of those images, one at a time, and has resume start from there.
func afterEachCrash(t *testing.T, d *operator.Deployment, most int, work func(*operator.Deployment), resume func(*testing.T, *operator.Deployment)) {
	tracer, folder := filepath.Join(t.TempDir(), "crashimages"), t.TempDir()
	testkit.Output(t, "go", "build", "-tags", "compat", "-o", tracer, "./crashimages")
	traced := d.With(t, tracer, d.Dir, folder, testkit.Binary(t))
	work(traced)
	traced.Stop()

	images := distinctImages(t, folder)
	if len(images) < 2 {
		t.Fatalf("the work made %d changes, so there is no middle in which to crash", len(images))
	}
	chosen := images
	if !*everyCrash {
		chosen = spread(ofEachKind(images), most)
	}
	t.Logf("recovering from %d of %d images", len(chosen), len(images))
	for _, image := range chosen {
		t.Run("after "+image, func(t *testing.T) {
			testkit.Must(t, os.RemoveAll(d.Dir))
			testkit.Must(t, os.CopyFS(d.Dir, os.DirFS(filepath.Join(folder, image))))
			d := d.With(t, testkit.Binary(t))
			defer d.Kill()
			resume(t, d)
		})
	}
}

// distinctImages returns the names of the images, in order, without any whose files an earlier one had.
func distinctImages(t *testing.T, folder string) (names []string) {
	entries, err := os.ReadDir(folder)
	testkit.Must(t, err)
	seen := map[string]bool{}
	for _, entry := range entries {
		hash, err := dirhash.HashDir(filepath.Join(folder, entry.Name()), "", dirhash.Hash1)
		testkit.Must(t, err)
		if !seen[hash] {
			seen[hash], names = true, append(names, entry.Name())
		}
	}
	return names
}

var (
	digits = regexp.MustCompile(`\d+`)
	// housekeeping matches what NATS does by itself to every stream when it starts and stops.
	housekeeping = regexp.MustCompile(`(\w+) .* streams .* (_test_|index\.db|thw\.db)`)
)

// ofEachKind keeps the first, the middle and the last time that each call changed each file.
func ofEachKind(images []string) (kept []string) {
	changes, chores := map[string][]string{}, map[string][]string{}
	for _, image := range images {
		kind := digits.ReplaceAllString(image, "")
		if chore := housekeeping.FindStringSubmatch(kind); chore != nil {
			chores[chore[1]+chore[2]] = append(chores[chore[1]+chore[2]], image)
		} else {
			changes[kind] = append(changes[kind], image)
		}
	}
	for _, same := range changes {
		kept = append(kept, spread(same, 3)...)
	}
	for _, same := range chores {
		kept = append(kept, same[len(same)/2])
	}
	slices.Sort(kept)
	return kept
}

// spread returns at most so many of the images, evenly from the first to the last.
func spread(images []string, most int) (some []string) {
	if len(images) <= most {
		return images
	}
	for i := range most {
		some = append(some, images[i*(len(images)-1)/(most-1)])
	}
	return some
}
