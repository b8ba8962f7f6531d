package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Validate calls the "Validate() error" method of cfg and of every section within it, and reports
// all their problems. Each message names its own key. A section that may be left out is a pointer.
func Validate(cfg any) error {

	return report("the configuration", validate(reflect.ValueOf(cfg)))
}

func validate(root reflect.Value) []error {
	var problems []error
	eachSection(root, func(section any) {
		validator, ok := section.(interface{ Validate() error })
		if !ok {
			return
		}
		// A method promoted from an inline section, or called by its parent's, speaks twice.
		for _, problem := range flatten(validator.Validate()) {
			if !slices.ContainsFunc(problems, func(e error) bool { return strings.HasSuffix(e.Error(), problem.Error()) }) {
				problems = append(problems, problem)
			}
		}
	})
	return problems
}

func eachSection(value reflect.Value, visit func(any)) {
	if value.Kind() == reflect.Pointer {
		if !value.IsNil() {
			eachSection(value.Elem(), visit)
		}
		return
	}
	addressable := reflect.New(value.Type())
	addressable.Elem().Set(value)
	visit(addressable.Interface())
	switch value.Kind() {
	case reflect.Struct:
		for field, inner := range value.Fields() {
			if field.IsExported() && field.Tag.Get("yaml") != "-" {
				eachSection(inner, visit)
			}
		}
	case reflect.Slice:
		for _, item := range value.Seq2() {
			eachSection(item, visit)
		}
	case reflect.Map:
		keys := value.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		for _, key := range keys {
			eachSection(value.MapIndex(key), visit)
		}
	}
}

// flatten undoes errors.Join.
func flatten(err error) []error {
	if err == nil {
		return nil
	}
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok || !strings.HasPrefix(err.Error(), joined.Unwrap()[0].Error()) {
		return []error{err}
	}
	var all []error
	for _, inner := range joined.Unwrap() {
		all = append(all, flatten(inner)...)
	}
	return all
}
