package xmltree

import (
	"bytes"
	"io"
)

// Form selects a canonical form, always without comments. The zero value is Exclusive XML
// Canonicalization 1.0 of one element.
type Form struct {
	// Prefixes is the InclusiveNamespaces PrefixList. "#default" names the default namespace.
	Prefixes []string
	// Inclusive selects Canonical XML 1.0, which some federations' metadata is signed with.
	Inclusive bool
	// Omit is a descendant to leave out: an enveloped signature.
	Omit *Element
	// Document adds the processing instructions around a root element.
	Document bool
}

// Canonical returns the element in exclusive canonical form.
func (e *Element) Canonical() []byte { return e.CanonicalForm(Form{}) }

// Standalone returns the element with every namespace declaration that is in scope, so that prefixes
// in its content keep their meaning, and a signature inside it still holds, when it is moved.
func (e *Element) Standalone() []byte { return e.CanonicalForm(Form{Inclusive: true}) }

// CanonicalForm returns the element in a canonical form.
func (e *Element) CanonicalForm(form Form) []byte {
	if e == nil {
		return nil
	}
	c := canonicaliser{Writer: Borrow(), form: form}
	defer c.Release()
	c.run(e)
	return bytes.Clone(c.out)
}

// WriteCanonical streams a canonical form to a hash, or another writer that cannot fail.
func (e *Element) WriteCanonical(hash io.Writer, form Form) {
	c := canonicaliser{Writer: Borrow(), form: form, sink: hash}
	defer c.Release()
	c.run(e)
	c.flush(0)
}

// Element writes a parsed element, canonical in its new place.
func (w *Writer) Element(e *Element) {
	if e != nil {
		(&canonicaliser{Writer: w}).run(e)
	}
}

type canonicaliser struct {
	*Writer
	form   Form
	listed map[string]bool // form.Prefixes
	sink   io.Writer
}

func (c *canonicaliser) run(apex *Element) {
	if len(c.form.Prefixes) > 0 {
		c.listed = map[string]bool{}
		for _, prefix := range c.form.Prefixes {
			c.listed[prefix] = true
		}
		c.listed[""] = c.listed["#default"]
	}
	if !c.form.Document || apex.parent == nil || apex.Parent() != nil {
		c.element(apex, true)
		return
	}
	for node := apex.parent.first; node != nil; node = node.next {
		if node == apex {
			c.element(node, true)
		} else {
			c.instruction(node)
		}
		if node.next != nil {
			c.Text("\n")
		}
	}
}

func (c *canonicaliser) element(e *Element, apex bool) {
	c.Open(Namespace{e.prefix, e.Space}, e.Local)
	for _, a := range e.attributes {
		if a.prefix != "" {
			c.Declare(Namespace{a.prefix, a.Space})
		}
	}
	c.attributes = append(c.attributes, e.attributes...)
	if c.form.Inclusive || c.listed != nil {
		c.declareUnused(e, apex)
	}
	if apex && c.form.Inclusive {
		c.inheritXMLAttributes(e)
	}
	c.Text(e.text)
	for child := e.first; child != nil; child = child.next {
		switch {
		case child == c.form.Omit:
		case child.Local == "":
			c.instruction(child)
		default:
			c.element(child, false)
		}
		c.Text(child.tail)
		c.flush(16 << 10)
	}
	c.Close()
}

// declareUnused renders the declarations that are wanted whether or not a name uses them. Below the
// apex, only an element's own can differ from what is already rendered.
func (c *canonicaliser) declareUnused(e *Element, apex bool) {
	bindings := scope(e.declared)
	if apex {
		bindings = e.scope()
	}
	for _, ns := range bindings {
		if c.form.Inclusive || c.listed[ns.Prefix] {
			ns.URI, _ = bindings.lookup(ns.Prefix)
			c.Declare(ns)
		}
	}
}

// inheritXMLAttributes follows Canonical XML 1.0, section 2.4.
func (c *canonicaliser) inheritXMLAttributes(apex *Element) {
	seen := map[string]bool{}
	for e := apex; e != nil; e = e.Parent() {
		for _, a := range e.attributes {
			if a.Space == xmlURI && !seen[a.Local] {
				if seen[a.Local] = true; e != apex {
					c.attributes = append(c.attributes, a)
				}
			}
		}
	}
}

func (c *canonicaliser) instruction(node *Element) {
	c.Raw([]byte("<?" + node.text + "?>"))
}

func (c *canonicaliser) flush(threshold int) {
	if c.sink != nil && len(c.out) > threshold {
		_, _ = c.sink.Write(c.out)
		clear(c.out)
		c.out = c.out[:0]
	}
}
