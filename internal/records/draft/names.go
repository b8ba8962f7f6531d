package draft

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/plain"
)

var slots = func() map[string]Slot {
	table := map[string]Slot{}
	for f := ID; f < FieldCount; f++ {
		if f != Collection { // what other systems call a collection is not a provider's
			table[plain.Fold(f.String())] = Slot{f, 0}
		}
		for rank, names := range strings.Split(fieldNames[f][1], "|") {
			for name := range strings.FieldsSeq(names) {
				table[plain.Fold(name)] = Slot{f, rank}
			}
		}
	}
	return table
}()

// SlotNamed recognises a property: "title", "Mots-clés", "dc.contributor.author[en]", "CR_URL", "Author 2".
func SlotNamed(name string) Slot {
	if found, ok := slots[name]; ok {
		return found
	}
	if strings.Contains(name, "://") {
		name = plain.LastSegment(name)
	}
	if i := strings.IndexAny(name, "[(@"); i > 0 {
		name = name[:i]
	}
	parts := plain.Words(name)
	qualified := len(parts) > 1 && slices.Contains([]string{"dc", "dct", "dcterms", "schema", "sdo", "lrmi", "lom", "cr"}, parts[0])
	if qualified {
		parts = parts[1:]
	}
	if found := slotSpelt(strings.Join(parts, "")); found.Field != NoField || !qualified {
		return found
	}
	// A qualified name means what its element means, unless it is a repository's own bookkeeping.
	if slices.Contains([]string{"provenance", "accessioned", "sponsorship", "citation", "extent", "holder", "version", "uri"}, parts[len(parts)-1]) {
		return Slot{}
	}
	return Slot{slotSpelt(parts[0]).Field, RankGuess}
}

// slotSpelt looks a folded name up, allowing for a number and a plural.
func slotSpelt(name string) Slot {
	name = strings.TrimRight(name, "0123456789")
	if found, ok := slots[name]; ok {
		return found
	}
	return slots[strings.TrimSuffix(name, "s")]
}

// SlotResembling recognises a heading by one of its words: "courseTitle_noEdit", "GRADE_SUBLEVELS".
func SlotResembling(heading string) Slot {
	var found Slot
	for _, word := range plain.Words(heading) {
		switch word {
		case "id", "image", "thumbnail", "logo", "icon", "cover", "photo", "email", "count", "holder":
			return Slot{}
		case "name", "type", "date", "key", "age", "context", "about":
			continue // too common to mean anything within a longer heading
		}
		// "Author URL" and "Licence title" are neither the resource's address nor its title.
		switch f := slotSpelt(word).Field; {
		case found.Field == NoField:
			found = Slot{f, RankGuess}
		case f == Location && found.Field != Licence:
			return Slot{}
		}
	}
	return found
}

// FieldCalled resolves a mapping's name for a field.
func FieldCalled(name string) Field {
	if strings.EqualFold(name, Collection.String()) {
		return Collection
	}
	return SlotNamed(name).Field
}
