package find

import "ecl.example/ecl/internal/base/limits"

// budgetRecords is what reading may make of one record, or of a package's list of files with its
// manifest, as a multiple of the limit on a record.
const budgetRecords = 12

// Alone returns a Finder for one record that somebody sent. All that it reads shares one budget,
// which is a part of the request's unless that is nil.
func (f Finder) Alone(request *limits.Budget) Finder {
	f.shared = f.newBudget("record").Within(request)
	return f
}

// ForPackage is [Finder.Alone] for a package.
func (f Finder) ForPackage(request *limits.Budget) Finder {
	f.shared = f.newBudget("package's list of files, with its manifest,").Within(request)
	return f
}

// Budget returns the budget under which to read size bytes. In a file or a list of any length,
// each record has its own.
func (f Finder) Budget(size int) *limits.Budget {
	budget := f.shared
	if budget == nil {
		budget = f.newBudget("record")
	}
	budget.Earn(size)
	return budget
}

func (f Finder) newBudget(what string) *limits.Budget {
	return limits.NewBudget("record", what, budgetRecords*max(f.Limits.Record, limits.Default().Record))
}
