package records

import (
	"slices"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/records/draft"
	"ecl.example/ecl/internal/records/plain"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// numberedIDs is how many records with one declared identifier are compared with each other.
// Further ones are told apart by title and location, so that the work stays linear.
const numberedIDs = 32

// Identities gives the records of one import their identifiers.
//
// A declared identifier cannot be taken at its word: authoring tools put one default into every record,
// and each spreadsheet has a row 1. So a record replaces a stored one only if it also resembles it.
// Otherwise it is kept beside it, as "id~2", "id~3" and so on.
type Identities struct {
	lookup func(id string) (*eclv1.Record, error)
	// given holds the identifiers given in this import, each with its record's content, both hashed.
	given map[draft.Fingerprint]draft.Fingerprint
}

// NewIdentities starts an import. lookup returns a stored record with its original, a deleted record, or nil.
// It need not know of the records of this import.
func NewIdentities(lookup func(id string) (*eclv1.Record, error)) *Identities {
	return &Identities{lookup: lookup, given: map[draft.Fingerprint]draft.Fingerprint{}}
}

// Assign returns the identifier under which to store record.
func (ids *Identities) Assign(record *eclv1.Record) (string, error) {
	content := contentOf(record)
	id, err := ids.choose(record, content)
	if err == nil {
		ids.given[draft.FingerprintOf([]byte(id))] = content
	}
	return id, err
}

func (ids *Identities) choose(record *eclv1.Record, content draft.Fingerprint) (string, error) {
	var closest, vacant string
	var best float64
	for n := 1; n <= numberedIDs+2; n++ {
		id := candidateID(record, n)
		if holder, given := ids.given[draft.FingerprintOf([]byte(id))]; given {
			if holder == content {
				return id, nil
			}
			continue
		}
		stored, err := ids.lookup(id)
		if err != nil {
			return "", err
		}
		if stored == nil || stored.GetDeleted() {
			if vacant == "" {
				vacant = id
			}
			if stored == nil {
				break
			}
			continue
		}
		if contentOf(stored) == content {
			return id, nil
		}
		if score := resemblance(record, stored); score > best {
			closest, best = id, score
		}
	}
	switch {
	case closest != "":
		return closest, nil
	case vacant != "":
		return vacant, nil
	}
	return candidateID(record, numberedIDs+2), nil
}

// contentOf includes the title, which a package may have from outside its original.
func contentOf(record *eclv1.Record) draft.Fingerprint {
	return draft.FingerprintOf(append([]byte(record.GetTitle()+"\n"), record.GetOriginal().GetContent()...))
}

func candidateID(record *eclv1.Record, n int) string {
	switch {
	case n == 1:
		return record.GetId()
	case n <= numberedIDs:
		return record.GetId() + "~" + strconv.Itoa(n)
	case n == numberedIDs+1:
		return record.GetId() + "~" + draft.Digest(record.GetTitle()+"\n"+record.GetLocation())
	}
	return record.GetId() + "~" + draft.Digest(record.GetTitle()+"\n"+string(record.GetOriginal().GetContent()))
}

// resemblance is positive if two records with one declared identifier describe the same resource.
// Only what names a resource speaks for it: one author's records all share creator, licence and level.
func resemblance(a, b *eclv1.Record) float64 {
	score := 2*agreement(a.GetTitle(), b.GetTitle()) + 2*agreement(a.GetDescription(), b.GetDescription())
	if a.GetTitle() == b.GetTitle() && strings.Count(a.GetTitle(), " ") >= 2 {
		score++ // unlike "Syllabus", a long title is seldom shared by chance
	}
	if subjects := agreement(strings.Join(a.GetSubjects(), " "), strings.Join(b.GetSubjects(), " ")); subjects < 0 {
		score += subjects / 2
	}
	switch {
	case plain.WebAddress(a.GetLocation()) == "" || plain.WebAddress(b.GetLocation()) == "":
	case a.GetLocation() == b.GetLocation():
		score += 2
	default:
		score -= 2.5
	}
	if draft.IsGlobal(a.GetId()) {
		score += 2
	}
	// A tie is most often one field rewritten and the other left alone.
	const benefitOfTheDoubt = 0.01
	return score + benefitOfTheDoubt
}

// agreement is 1 for equal texts, -1 or less for texts about different things, and 0 if either is missing.
func agreement(a, b string) float64 {
	if a == "" || b == "" {
		return 0
	}
	if a == b {
		return 1
	}
	stemsA, stemsB := stems(a), stems(b)
	onlyA, onlyB := missingFrom(stemsB, stemsA), missingFrom(stemsA, stemsB)
	shared := len(stemsA) - len(onlyA)
	const sentence = 20 // words
	switch {
	case shared == 0:
		return -1
	case len(onlyA) == 0 || len(onlyB) == 0: // words were only added, or only removed
		return 0.5
	case len(stemsA) > sentence:
		return 2*float64(shared)/float64(len(stemsA)+len(onlyB)) - 1
	case slices.ContainsFunc(onlyA, isOrdinal) && slices.ContainsFunc(onlyB, isOrdinal): // "Unit 1" and "Unit 2"
		return -1.5
	}
	return -1 // in a short text, another word is another subject
}

// stems returns the distinct beginnings of words, which a correction of spelling seldom changes.
func stems(text string) []string {
	const length = 5
	var set []string
	for _, word := range plain.Words(text) {
		letters := []rune(word)
		set = append(set, string(letters[:min(len(letters), length)]))
	}
	slices.Sort(set)
	return slices.Compact(set)
}

func missingFrom(sorted, candidates []string) []string {
	return slices.DeleteFunc(slices.Clone(candidates), func(word string) bool {
		_, found := slices.BinarySearch(sorted, word)
		return found
	})
}

// isOrdinal excludes years, which do change from one edition to the next.
func isOrdinal(word string) bool {
	n, _ := strconv.Atoi(word)
	return n > 0 && n < 1000
}
