package find

import "ecl.example/ecl/internal/base/limits"

// What reading may make of one record, and of a package's list of files with its manifest, as
// multiples of the limit on a record.
const recordBudget, packageBudget = 12, 16

// Alone returns a Finder for one record that somebody sent. All that it reads shares one budget.
func (f Finder) Alone() Finder {
	f.shared = f.newBudget("record", recordBudget)
	return f
}

// ForPackage is [Finder.Alone] for a package.
func (f Finder) ForPackage() Finder {
	f.shared = f.newBudget("package's list of files, with its manifest,", packageBudget)
	return f
}

// Budget returns the budget under which to read size bytes. In a file or a list of any length,
// each record has its own.
func (f Finder) Budget(size int) *limits.Budget {
	budget := f.shared
	if budget == nil {
		budget = f.newBudget("record", recordBudget)
	}
	budget.Earn(size)
	return budget
}

func (f Finder) newBudget(what string, records limits.Bytes) *limits.Budget {
	return limits.NewBudget("record", what, records*max(f.Limits.Record, limits.Default().Record))
}
