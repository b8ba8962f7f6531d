package protocol

import (
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"ecl.example/ecl/internal/xml/xmltree"
)

// valueType is a simple type of the schema. A value that formats as "" is left out.
type valueType[T any] struct {
	want   string // what to write instead, for the error
	format func(T) string
	parse  func(string) (T, error)
}

// maxTyped is far longer than any number, time or digest.
const maxTyped = 1 << 10

var errValue = errors.New("not a value of the type")

// attr binds an attribute of the type.
func (t valueType[T]) attr(b *binder, name string, value *T) {
	var text string
	if b.writing() {
		text = t.format(*value)
		b.attr(name, &text)
		return
	}
	b.attr(name, &text)
	if text = strings.TrimSpace(text); text == "" {
		return
	}
	parsed, err := t.parse(text[:min(len(text), maxTyped)]) // a parser's error copies its input
	if err != nil || len(text) > maxTyped {
		b.failf("%s is %.60q; write %s", name, text, t.want)
		return
	}
	*value = parsed
}

// nonZero leaves out the zero value, which is every attribute's default.
func nonZero[T comparable](t valueType[T]) valueType[T] {
	return valueType[T]{t.want, func(value T) string {
		if value == *new(T) {
			return ""
		}
		return t.format(value)
	}, t.parse}
}

// optional tells an absent value from the zero value.
func optional[T any](t valueType[T]) valueType[*T] {
	return nonZero(valueType[*T]{t.want,
		func(value *T) string { return t.format(*value) },
		func(text string) (*T, error) {
			value, err := t.parse(text)
			return &value, err
		}})
}

func natural[T int32 | int64 | uint64](bits int) valueType[T] {
	return valueType[T]{"a whole number from 0 to " + strconv.FormatUint(math.MaxUint64>>(64-bits), 10),
		func(n T) string { return strconv.FormatUint(uint64(max(n, 0)), 10) },
		func(text string) (T, error) {
			n, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, bits)
			return T(n), err
		}}
}

// enumeration names the values of a proto enum by their position; "" is a value without a name.
func enumeration[T ~int32](names ...string) valueType[T] {
	return valueType[T]{"one of " + strings.TrimPrefix(strings.Join(names, ", "), ", "),
		func(value T) string {
			if value < 0 || int(value) >= len(names) {
				return ""
			}
			return names[value]
		},
		func(text string) (T, error) {
			i := slices.Index(names, text)
			if i < 0 {
				return 0, errValue
			}
			return T(i), nil
		}}
}

var (
	boolean = valueType[bool]{"true or false", strconv.FormatBool, func(text string) (bool, error) {
		if !slices.Contains([]string{"true", "1", "false", "0"}, text) {
			return false, errValue
		}
		return strconv.ParseBool(text)
	}}
	flag         = nonZero(boolean)
	optionalFlag = optional(boolean)

	position      = nonZero(natural[int32](31))
	optionalCount = optional(natural[int32](31))
	total         = natural[int64](63)
	revision      = nonZero(natural[uint64](64))
	double        = nonZero(valueType[float64]{"a finite number", formatDouble, parseDouble})

	hexBinary = valueType[[]byte]{"hexadecimal digits", hex.EncodeToString, hex.DecodeString}

	dateTime = nonZero(valueType[*timestamppb.Timestamp]{"a time like 2026-01-31T09:00:00Z",
		func(t *timestamppb.Timestamp) string { return t.AsTime().Format(time.RFC3339Nano) }, parseDateTime})

	milliseconds = nonZero(valueType[*durationpb.Duration]{position.want,
		func(d *durationpb.Duration) string { return total.format(d.AsDuration().Milliseconds()) },
		func(text string) (*durationpb.Duration, error) {
			n, err := position.parse(text)
			return durationpb.New(time.Duration(n) * time.Millisecond), err
		}})
)

func formatDouble(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

func parseDouble(text string) (float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, errValue
	}
	return x, err
}

// base64Binary is a type of its own, since its values are too large to go by way of a string.
var base64Binary binaryType

type binaryType struct{}

// text binds an element that is left out when empty.
func (t binaryType) text(b *binder, name string, value *[]byte) {
	if !b.writing() {
		child := b.child(name)
		b.refuseElements(child)
		t.read(b, name, child, value)
	} else if len(*value) > 0 {
		b.writer.Open(ecl, name)
		b.writer.Base64(*value)
		b.writer.Close()
	}
}

// content binds the element's own text.
func (t binaryType) content(b *binder, value *[]byte) {
	if b.writing() {
		b.writer.Base64(*value)
	} else {
		t.read(b, "the text", b.element, value)
	}
}

func (binaryType) read(b *binder, name string, e *xmltree.Element, value *[]byte) {
	data, err := e.Base64()
	if err != nil {
		b.fail(e.Budget().Err())
		b.failf("%s is %.60q; write base64", name, e.Trimmed())
	} else if len(data) > 0 {
		*value = data
	}
}

// parseDateTime reads a time without a zone as UTC.
func parseDateTime(text string) (*timestamppb.Timestamp, error) {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		t, err = time.Parse(time.RFC3339Nano, text+"Z")
	}
	return timestamppb.New(t), err
}
