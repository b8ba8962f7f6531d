package index

import (
	"iter"

	bleve "github.com/blevesearch/bleve_index_api"
	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/search/rank"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// The fields of a document.
const (
	idField = "_id"
	// recordField stores the record.
	recordField = "record"
	// wordField has each folded word, with its weighted frequency and its positions.
	wordField = "word"
	// stemField has each stem, after its stemmer's name. The frequency is the weighted one above
	// fieldBits, and below them a bit for each query.Field that the stem is in.
	stemField = "stem"
	// labelField has the whole values of a record, each after a label that says what it is.
	labelField = "label"
	// numberField has a term for each number of a record, with the number plus one as its frequency.
	numberField = "number"
)

const fieldBits = 7

// A position is a word's ordinal in the record times positionStep, plus its query.Field. Each value
// has the word boundary before and after it, so a phrase cannot span two values and can be anchored.
const (
	positionStep = 8
	boundary     = " "
)

// Labels, and the terms of numberField.
const (
	collectionLabel = "collection:"
	stemmerLabel    = "stemmer:"
	titleLabel      = "title:"
	lengthNumber    = "length"
	tieNumber       = "tie"
)

func facetLabel(f query.Field) string { return "facet " + f.String() + ":" }
func valueLabel(f query.Field) string { return "value " + f.String() + ":" }
func minNumber(f query.Field) string  { return "min " + f.String() }
func maxNumber(f query.Field) string  { return "max " + f.String() }

func stemTerm(stemmer words.Stemmer, stem string) string { return string(stemmer) + ":" + stem }

const (
	slabSize             = 1024
	storedBytesPerWeight = 100
)

// What is indexed of one record. The engine takes about 1,500 bytes for each different word and 200
// for each position, so a record of 2 MiB could otherwise take hundreds. A word after maxPositions
// is still found and counted, but not as part of a phrase.
const maxWords, maxPositions = 10_000, 30_000

// An analyser makes documents. It allocates their many small parts in slabs.
type analyser struct {
	stems       map[words.Stemmer]map[string]string
	frequencies []bleve.TokenFreq
	locations   []bleve.TokenLocation
	// weight counts the occurrences of terms, and the bytes stored.
	weight int
}

func newAnalyser() *analyser {
	return &analyser{stems: map[words.Stemmer]map[string]string{}}
}

func (a *analyser) document(record *eclv1.Record) (*document, error) {
	stored, err := proto.Marshal(record)
	if err != nil {
		return nil, err
	}
	a.weight += len(stored) / storedBytesPerWeight
	id := indexed(idField, 1)
	id.options, id.value = id.options|bleve.StoreField, []byte(record.GetId())
	a.add(id, record.GetId(), 1)
	d := &document{record.GetId(), []*field{id, {name: recordField, options: bleve.StoreField, value: stored}}}
	if !record.GetDeleted() {
		text, stems, length := a.text(record)
		d.fields = append(d.fields, text, stems, a.labels(record), a.numbers(record, length))
	}
	return d, nil
}

func indexed(name string, size int) *field {
	return &field{name: name, options: bleve.IndexField, terms: make(bleve.TokenFrequencies, size)}
}

func (a *analyser) text(record *eclv1.Record) (text, stems *field, length int) {
	const bytesPerNewWord = 10
	size := min((len(record.GetTitle())+len(record.GetDescription()))/bytesPerNewWord, slabSize) + 8
	text, stems = indexed(wordField, size), indexed(stemField, size)
	text.options |= bleve.IncludeTermVectors
	stemmer := rank.Stemmer(record)
	position := 0
	for passage := range descriptionLast(record) {
		place := func(word string) bool {
			if len(text.terms) >= maxWords && text.terms[word] == nil {
				return false
			}
			entry := a.add(text, word, passage.Weight)
			if position < maxPositions*positionStep || !endsIn(entry, passage.Field) {
				location := take(&a.locations)
				location.Position = position + int(passage.Field)
				entry.Locations = append(entry.Locations, location)
			}
			return true
		}
		place(boundary)
		for word := range words.Split(passage.Text) {
			if position += positionStep; place(word.Text) {
				entry := a.add(stems, a.stem(stemmer, word.Text), passage.Weight<<fieldBits)
				entry.SetFrequency(entry.Frequency() | 1<<passage.Field)
			}
			length += passage.Weight
		}
		position += positionStep
		place(boundary)
		position += positionStep
	}
	return text, stems, length
}

// descriptionLast keeps a very long description from crowding out the record's other fields.
func descriptionLast(record *eclv1.Record) iter.Seq[rank.Passage] {
	return func(yield func(rank.Passage) bool) {
		var description rank.Passage
		for passage := range rank.Passages(record) {
			if passage.Field == query.Description {
				description = passage
			} else if !yield(passage) {
				return
			}
		}
		if description.Text != "" {
			yield(description)
		}
	}
}

func endsIn(entry *bleve.TokenFreq, field query.Field) bool {
	n := len(entry.Locations)
	return n > 0 && entry.Locations[n-1].Position%positionStep == int(field)
}

func (a *analyser) labels(record *eclv1.Record) *field {
	labels := indexed(labelField, 16)
	a.add(labels, collectionLabel+record.GetCollection(), 1)
	a.add(labels, stemmerLabel+string(rank.Stemmer(record)), 1)
	a.add(labels, titleLabel+rank.TitleKey(record), 1)
	for _, f := range query.FacetFields() {
		for _, value := range f.Values(record) {
			a.add(labels, facetLabel(f)+value, 1)
		}
	}
	for _, f := range query.ValueFields() {
		for _, value := range f.Values(record) {
			a.add(labels, valueLabel(f)+words.Fold(value), 1)
		}
	}
	return labels
}

func (a *analyser) numbers(record *eclv1.Record, length int) *field {
	numbers := indexed(numberField, 8)
	a.add(numbers, lengthNumber, length+1)
	a.add(numbers, tieNumber, int(rank.TieKey(record))+1)
	for _, f := range query.NumericFields() {
		if span, ok := f.Span(record); ok {
			a.add(numbers, minNumber(f), span.Min+1)
			a.add(numbers, maxNumber(f), span.Max+1)
		}
	}
	return numbers
}

func (a *analyser) add(to *field, term string, frequency int) *bleve.TokenFreq {
	a.weight++
	entry := to.terms[term]
	if entry == nil {
		entry = take(&a.frequencies)
		to.terms[term] = entry
	}
	entry.SetFrequency(entry.Frequency() + frequency)
	return entry
}

func (a *analyser) stem(stemmer words.Stemmer, word string) string {
	if a.stems[stemmer] == nil {
		a.stems[stemmer] = map[string]string{}
	}
	term, known := a.stems[stemmer][word]
	if !known {
		term = stemTerm(stemmer, stemmer.Stem(word))
		a.stems[stemmer][word] = term
	}
	return term
}

func take[T any](slab *[]T) *T {
	if len(*slab) == 0 {
		*slab = make([]T, slabSize)
	}
	item := &(*slab)[0]
	*slab = (*slab)[1:]
	return item
}
