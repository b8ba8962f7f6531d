package records

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// object is a JSON object with its members in order, since the first of several titles is the title.
// A value is nil, a string (also for a number), a bool, a list or an object.
type object []member

type member struct {
	key   string
	value any
}

type list []any

func decodeObject(raw []byte, lim limits.Limits) (object, error) {
	if !utf8.Valid(raw) {
		return nil, errNotUTF8
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	decoded, err := decodeValue(decoder, lim.XMLDepth)
	if errors.Is(err, errTooDeep) {
		return nil, fault.Exceeded("xml_depth", "values are nested more than %d deep", lim.XMLDepth)
	}
	if err != nil {
		return nil, fmt.Errorf("the object that starts here is not valid JSON: %w", err)
	}
	o, ok := decoded.(object)
	if !ok {
		return nil, errNoRecords
	}
	return o, nil
}

var errTooDeep = errors.New("too deep")

func decodeValue(decoder *json.Decoder, depth int) (any, error) {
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
	var values list
	for decoder.More() {
		v, err := decodeValue(decoder, depth-1)
		if err != nil {
			return nil, err
		}
		values = append(values, v)
	}
	if _, err := decoder.Token(); err != nil || delimiter == '[' {
		return values, err
	}
	o := make(object, 0, len(values)/2)
	for i := 0; i+1 < len(values); i += 2 {
		key, _ := values[i].(string)
		o = append(o, member{key, values[i+1]})
	}
	return o, nil
}

// get returns the first of the members that has a value. A key may have a prefix or a namespace,
// and a JSON-LD keyword may have lost its "@".
func (o object) get(keys ...string) any {
	for _, key := range keys {
		for _, m := range o {
			if m.value != nil && strings.EqualFold(m.key[strings.LastIndexAny(m.key, "@:/#")+1:], strings.TrimPrefix(key, "@")) {
				return m.value
			}
		}
	}
	return nil
}

func (o object) text(keys ...string) string {
	for _, v := range listOf(o.get(keys...)) {
		if text, ok := v.(string); ok {
			return text
		}
	}
	return ""
}

// listOf treats one value as a list of one, as JSON-LD does.
func listOf(v any) list {
	if values, ok := v.(list); ok || v == nil {
		return values
	}
	return list{v}
}
