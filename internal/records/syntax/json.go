package syntax

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// MediaJSON is the media type of an original in JSON.
const MediaJSON = "application/json"

// Object is a JSON object with its members in order, since the first of several titles is the title.
// A value is nil, a string (also for a number), a bool, a [List] or an Object.
type Object []Member

// Member is one of an [Object].
type Member struct {
	Key   string
	Value any
}

// List is a JSON array.
type List []any

// DecodeObject parses raw, to no greater depth than XML may have.
func DecodeObject(raw []byte, lim limits.Limits, budget *limits.Budget) (Object, error) {
	if !utf8.Valid(raw) {
		return nil, ErrNotUTF8
	}
	if err := budget.Hold(2 * len(raw)); err != nil { // the decoder's buffer, and the strings
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	decoded, err := decodeValue(decoder, lim.XMLDepth, budget)
	if err := budget.Err(); err != nil {
		return nil, err
	}
	if errors.Is(err, errTooDeep) {
		return nil, fault.Exceeded("xml_depth", "values are nested more than %d deep", lim.XMLDepth)
	}
	if err != nil {
		return nil, fmt.Errorf("the object that starts here is not valid JSON: %w", err)
	}
	o, ok := decoded.(Object)
	if !ok {
		return nil, errors.New("the value is not an object")
	}
	return o, nil
}

// valueSize is what a value takes beside its text, in a list that has grown.
const valueSize = 80

var errTooDeep = errors.New("too deep")

func decodeValue(decoder *json.Decoder, depth int, budget *limits.Budget) (any, error) {
	if err := budget.Hold(valueSize); err != nil {
		return nil, err
	}
	token, err := decoder.Token()
	delimiter, composite := token.(json.Delim)
	if number, ok := token.(json.Number); ok {
		token = number.String()
	}
	switch {
	case err != nil || !composite:
		return token, err
	case depth == 0:
		return nil, errTooDeep
	}
	var values List
	for decoder.More() {
		v, err := decodeValue(decoder, depth-1, budget)
		if err != nil {
			return nil, err
		}
		values = append(values, v)
	}
	if _, err := decoder.Token(); err != nil || delimiter == '[' {
		return values, err
	}
	o := make(Object, 0, len(values)/2)
	for i := 0; i+1 < len(values); i += 2 {
		key, _ := values[i].(string)
		o = append(o, Member{key, values[i+1]})
	}
	return o, nil
}

// Get returns the first of the members that has a value. A key may have a prefix or a namespace,
// and a JSON-LD keyword may have lost its "@".
func (o Object) Get(keys ...string) any {
	for _, key := range keys {
		for _, m := range o {
			if m.Value != nil && strings.EqualFold(m.Key[strings.LastIndexAny(m.Key, "@:/#")+1:], strings.TrimPrefix(key, "@")) {
				return m.Value
			}
		}
	}
	return nil
}

// Text returns the first string in the value that [Object.Get] finds.
func (o Object) Text(keys ...string) string {
	for _, v := range ListOf(o.Get(keys...)) {
		if text, ok := v.(string); ok {
			return text
		}
	}
	return ""
}

// ListOf treats one value as a list of one, as JSON-LD does.
func ListOf(v any) List {
	if values, ok := v.(List); ok || v == nil {
		return values
	}
	return List{v}
}

var jsonStart = regexp.MustCompile(`^(\{|\[\s*[\[\]{"])`)

// LooksLikeJSON reports whether start begins an object, or an array that may hold one.
func LooksLikeJSON(start []byte) bool { return jsonStart.Match(start) }
