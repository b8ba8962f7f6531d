package xmltree

import "io"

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

// Canonical returns the element in exclusive canonical form, whatever its size. That can be thousands
// of times the document's, so for XML that another party wrote use [Element.CanonicalForm].
func (e *Element) Canonical() []byte { return Build(e.writer(Form{})) }

// Standalone is [Element.Canonical] with every namespace declaration that is in scope, so that prefixes
// in its content keep their meaning, and a signature inside it still holds, when it is moved.
func (e *Element) Standalone() []byte { return Build(e.writer(Form{Inclusive: true})) }

// CanonicalForm returns the element in a canonical form, if the document's budget has room for that.
func (e *Element) CanonicalForm(form Form) ([]byte, error) {
	if e == nil {
		return nil, nil
	}
	return build(e.writer(form), e.budget.Hold)
}

// WriteCanonical streams a canonical form, as to a hash. It stops once the document's budget is spent.
func (e *Element) WriteCanonical(to io.Writer, form Form) error {
	return stream(e.writer(form), func(piece []byte) error {
		err := e.budget.Work(len(piece))
		if err == nil {
			_, err = to.Write(piece)
		}
		return err
	})
}

// Element writes a parsed element, canonical in its new place.
func (w *Writer) Element(e *Element) { e.writer(Form{})(w) }

func (e *Element) writer(form Form) func(*Writer) {
	return func(w *Writer) {
		if e != nil {
			(&canonicaliser{Writer: w, form: form}).run(e)
		}
	}
}

type canonicaliser struct {
	*Writer
	form   Form
	listed map[string]bool // form.Prefixes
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
	for child := e.first; child != nil && c.err == nil; child = child.next {
		switch {
		case child == c.form.Omit:
		case child.Local == "":
			c.instruction(child)
		default:
			c.element(child, false)
		}
		c.Text(child.tail)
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
	_ = apex.budget.Hold(4 * attributeSize * len(seen)) // if this fails, so does the charge for the output
}

func (c *canonicaliser) instruction(node *Element) {
	c.finishTag()
	c.verbatim("<?")
	c.put(node.text, verbatim)
	c.verbatim("?>")
}
