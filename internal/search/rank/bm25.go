// Package rank decides how a record is scored, ordered, counted and highlighted. A provider's
// index and the connector's merge both use it, so that they agree.
package rank

import "math"

// The customary parameters of BM25.
const (
	saturation    = 1.2
	normalisation = 0.75
)

// BM25 scores records within one body of records.
type BM25 struct {
	rarity     []float64
	meanLength float64
}

// NewBM25 takes the number of records, the sum of their lengths, and for each term of the query
// the number of records that hold it.
func NewBM25(records, length float64, holding []float64) BM25 {
	model := BM25{meanLength: max(length/max(records, 1), 1)}
	for _, n := range holding {
		model.rarity = append(model.rarity, math.Log(1+(records-n+0.5)/(n+0.5)))
	}
	return model
}

// Score is what one term adds to the score of a record. Frequency and length are weighted by field.
func (m BM25) Score(term int, frequency, length float64) float64 {
	// The conversion forbids a fused multiply-add, so that replicas on any processor agree.
	damping := float64(saturation * (1 - normalisation + normalisation*length/m.meanLength))
	return m.rarity[term] * frequency * (saturation + 1) / (frequency + damping)
}
