package merge

import (
	"crypto/sha256"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// An entry is one resource in the merged list. It stands where its best copy came.
type entry struct {
	score      float64
	beforePage bool
	// copies has at most one from each provider, in the order of the sources.
	copies []held
}

type held struct {
	by     *cursor
	record *eclv1.Record
}

// add puts a result in the list, or with its duplicate. One provider's records are never joined:
// it has said that they differ, and many repositories give their home page as every location.
func (l *list) add(from *cursor, result scored) {
	e := l.duplicateOf(from, result.identities)
	if e == nil {
		e = &entry{score: result.key.Score, beforePage: len(l.entries) < l.Offset}
		l.entries = append(l.entries, e)
		// Only the first copy's identities count, so a later one cannot chain two resources together.
		for _, identity := range result.identities {
			l.byIdentity[identity] = append(l.byIdentity[identity], e)
		}
	}
	if l.final && e.beforePage {
		from.forget(result.item)
	}
	at, _ := e.find(from)
	e.copies = slices.Insert(e.copies, at, held{from, result.record})
}

func (l *list) duplicateOf(from *cursor, identities []string) *entry {
	for _, identity := range identities {
		for _, e := range l.byIdentity[identity][from.passed[identity]:] {
			if _, found := e.find(from); !found {
				return e
			}
			from.passed[identity]++
		}
	}
	return nil
}

func (e *entry) find(provider *cursor) (int, bool) {
	return slices.BinarySearchFunc(e.copies, provider.number, func(h held, number int) int { return h.by.number - number })
}

// shown returns the record that stands for the entry, and the copies with that record's first.
//
// A result names all its providers, so its link must not be one provider's word alone: anyone can
// list another's address among their identifiers. The copy shown is the earliest whose location a
// second copy gives too. Failing that, the link is the DOI or address on which the copies agree.
func (e *entry) shown() (*eclv1.Record, []held) {
	first := e.copies[0].record
	if !slices.ContainsFunc(e.copies, func(h held) bool { return h.record.GetLocation() != first.GetLocation() }) {
		return first, e.copies
	}
	given := map[string]int{}
	for _, h := range e.copies {
		for _, name := range slices.Compact(slices.Sorted(slices.Values(globalNames(h.record)))) {
			given[name]++
		}
	}
	for i, h := range e.copies {
		if given[globalName(h.record.GetLocation())] > 1 {
			return h.record, slices.Concat(e.copies[i:i+1], e.copies[:i], e.copies[i+1:])
		}
	}
	record := proto.CloneOf(first)
	record.Location = ""
	for _, identifier := range slices.Backward(leadingIdentifiers(first)) {
		switch name := globalName(identifier); {
		case given[name] < 2:
		case strings.HasPrefix(name, doiName):
			record.Location = (&url.URL{Scheme: "https", Host: "doi.org", Path: "/" + strings.TrimPrefix(name, doiName)}).String()
		case strings.HasPrefix(name, urlName):
			record.Location = strings.TrimSpace(identifier)
		}
	}
	return record, e.copies
}

func leadingIdentifiers(record *eclv1.Record) []string {
	const most = 8
	return record.GetIdentifiers()[:min(len(record.GetIdentifiers()), most)]
}

func globalNames(record *eclv1.Record) []string {
	var names []string
	for _, identifier := range slices.Concat([]string{record.GetLocation()}, leadingIdentifiers(record)) {
		switch name := globalName(identifier); {
		case strings.HasPrefix(name, isbnName): // it is no link to show in place of two that differ
			names = append(names, name+" "+digest(record.GetLocation()))
		case name != "":
			names = append(names, name)
		}
	}
	return names
}

// identities returns keys, any of which a duplicate shares. Each includes the title, so a provider
// cannot put another title on a resource by claiming its address.
func identities(record *eclv1.Record) []string {
	keys := globalNames(record)
	if keys == nil {
		keys = append(keys, "id "+record.GetId()+" "+record.GetLocation())
		if description := record.GetDescription(); description != "" && record.GetLocation() == "" {
			keys = append(keys, "text "+plain(description+" "+strings.Join(record.GetCreators(), " ")))
		}
	}
	title := plain(record.GetTitle())
	for i, key := range keys {
		keys[i] = digest(title + key)
	}
	return keys
}

// plain returns a digest of the words of a text.
func plain(text string) string {
	sum, spaced := sha256.New(), make([]byte, 0, 128)
	for word := range words.Split(text) {
		sum.Write(append(append(spaced, word.Text...), ' '))
	}
	return string(sum.Sum(spaced))
}

// digest stands for a text of any length.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return string(sum[:])
}

var (
	doiPattern  = regexp.MustCompile(`^(?:doi: *|info:doi/|https?://(?:dx\.|www\.)?doi\.org/)?(10\.\d{4,9}/\S+)$`)
	isbnPattern = regexp.MustCompile(`^(?:urn:)?(?:isbn:? *)?(97[89][-\d ]{10,14})$`)
)

// maxGlobalName is longer than any address that browsers and servers agree to take.
const maxGlobalName = 8 << 10

// How each kind of global name starts.
const doiName, isbnName, urlName = "doi ", "isbn ", "url "

// globalName returns one spelling of a DOI, an ISBN-13 or a web address, and "" for anything else.
func globalName(identifier string) string {
	if identifier = strings.TrimSpace(identifier); len(identifier) > maxGlobalName {
		return ""
	}
	lower := strings.ToLower(identifier)
	if doi := doiPattern.FindStringSubmatch(lower); doi != nil {
		return doiName + doi[1]
	}
	if isbn := isbnPattern.FindStringSubmatch(lower); isbn != nil {
		return isbnName + strings.NewReplacer("-", "", " ", "").Replace(isbn[1])
	}
	address, err := url.Parse(identifier)
	if err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https" {
		return ""
	}
	host := strings.TrimPrefix(strings.ToLower(address.Host), "www.")
	host = strings.TrimSuffix(strings.TrimSuffix(host, ":80"), ":443")
	parameters := slices.DeleteFunc(strings.Split(address.RawQuery, "&"), func(parameter string) bool {
		return parameter == "" || strings.HasPrefix(parameter, "utm_")
	})
	slices.Sort(parameters)
	return urlName + host + strings.TrimSuffix(address.Path, "/") + "?" + strings.Join(parameters, "&")
}
