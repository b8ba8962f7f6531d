package uddi

import (
	"encoding/xml"
	"strings"
)

// Token is a string whose white space collapses when it is read, as the schema says of most.
type Token string

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *Token) UnmarshalText(text []byte) error {
	*t = collapse(string(text))
	return nil
}

func collapse(s string) Token {
	var collapsed strings.Builder
	collapsed.Grow(len(s))
	for word := range strings.FieldsFuncSeq(s, func(r rune) bool { return strings.ContainsRune(" \t\r\n", r) }) {
		if collapsed.Len() > 0 {
			collapsed.WriteByte(' ')
		}
		collapsed.WriteString(word)
	}
	return Token(collapsed.String())
}

// Key identifies an entity. Keys ignore case, so they are read in lower case.
type Key string

// UnmarshalText implements [encoding.TextUnmarshaler].
func (k *Key) UnmarshalText(text []byte) error {
	*k = Key(strings.ToLower(strings.TrimSpace(string(text))))
	return nil
}

// List is an element that wraps others of one kind. Unlike encoding/xml's "a>b", it can be left
// out when it is empty, which the schema demands.
type List[T any] []T

type wrapper[T any] struct {
	Items []T `xml:",any"`
}

// MarshalXML implements [xml.Marshaler].
func (l List[T]) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	return e.EncodeElement(wrapper[T]{l}, start)
}

// UnmarshalXML implements [xml.Unmarshaler].
func (l *List[T]) UnmarshalXML(d *xml.Decoder, start xml.StartElement) error {
	var w wrapper[T]
	err := d.DecodeElement(&w, &start)
	*l = append(*l, w.Items...)
	return err
}

// MarshalXML leaves an empty bag out.
func (c Categories) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	if c.Empty() {
		return nil
	}
	type plain Categories
	return e.EncodeElement(plain(c), start)
}

// Empty reports whether the bag holds nothing.
func (c Categories) Empty() bool { return len(c.References) == 0 && len(c.Groups) == 0 }
