package xmltree

import (
	"slices"
	"strings"

	"ecl.example/ecl/internal/base/fault"
)

func (p *parser) element(parent *Element, depth int) (*Element, error) {
	if depth > p.maxDepth {
		return nil, fault.Exceeded("xml_depth", "the XML is nested more than %d deep", p.maxDepth)
	}
	p.at += len("<")
	name, err := p.name()
	if err != nil {
		return nil, err
	}
	e, outer := p.node(parent), len(p.scope)
	e.prefix, e.Local = splitName(name)
	if err := p.attributes(outer); err != nil {
		return nil, err
	}
	if err := p.bind(e, outer); err != nil {
		return nil, err
	}
	if !p.skip("/>") {
		p.at += len(">")
		if err := p.content(e, depth); err != nil {
			return nil, err
		}
		closed := p.skip("</") && p.skip(name)
		if p.skipBlanks(); !closed || !p.skip(">") {
			return nil, p.errorf("<%.80s> is not closed", name)
		}
	}
	p.scope = p.scope[:outer]
	return e, nil
}

// name reads a qualified name.
func (p *parser) name() (string, error) {
	rest := p.rest()
	n := nameLength(rest)
	if n > 0 && n < len(rest) && rest[n] == ':' {
		n += 1 + nameLength(rest[n+1:])
	}
	if n == 0 || rest[n-1] == ':' {
		return "", p.errorf("a name is expected at %.20q", rest)
	}
	p.at += n
	return rest[:n], nil
}

// attributes reads up to the > or /> of a start tag. Declarations go on the scope, above outer.
func (p *parser) attributes(outer int) error {
	p.pending = p.pending[:0]
	for {
		spaced := p.skipBlanks()
		if rest := p.rest(); strings.HasPrefix(rest, ">") || strings.HasPrefix(rest, "/>") {
			return nil
		}
		if !spaced {
			return p.errorf("a start tag is not closed")
		}
		name, err := p.name()
		if err != nil {
			return err
		}
		value, err := p.value(name)
		if err != nil {
			return err
		}
		switch prefix, local := splitName(name); {
		case name == "xmlns":
			err = p.declare(Namespace{"", value}, outer)
		case prefix == "xmlns":
			err = p.declare(Namespace{local, value}, outer)
		case len(p.pending) == maxAttributes:
			err = p.errorf("an element has more than %d attributes", maxAttributes)
		default:
			p.pending = append(p.pending, Attribute{Local: local, Value: value, prefix: prefix})
		}
		if err != nil {
			return err
		}
	}
}

// value reads and normalises an attribute's value (section 3.3.3).
func (p *parser) value(name string) (string, error) {
	p.skipBlanks()
	assigned := p.skip("=")
	if p.skipBlanks(); !assigned || !p.skip(`"`) && !p.skip("'") {
		return "", p.errorf("the attribute %.80s needs a value in quotes", name)
	}
	raw, err := p.until(p.input[p.at-1:p.at], "an attribute's value")
	if err != nil {
		return "", err
	}
	if strings.Contains(raw, "<") {
		return "", p.errorf("in the attribute %.80s, < must be written &lt;", name)
	}
	for _, blank := range [...]string{"\n", "\t"} {
		if strings.Contains(raw, blank) {
			if err := p.budget.Hold(len(raw)); err != nil {
				return "", err
			}
			raw = strings.ReplaceAll(raw, blank, " ")
		}
	}
	return p.unescape(raw)
}

func (p *parser) declare(ns Namespace, outer int) error {
	switch {
	case ns.Prefix == "xmlns" || ns.URI == xmlnsURI || (ns.Prefix == "xml") != (ns.URI == xmlURI),
		ns.Prefix != "" && ns.URI == "":
		return p.errorf("the prefix %.80q cannot be bound to %.80q", ns.Prefix, ns.URI)
	case slices.ContainsFunc(p.scope[outer:], func(other Namespace) bool { return other.Prefix == ns.Prefix }):
		return p.errorf("the prefix %.80q is declared twice", ns.Prefix)
	case len(p.scope) >= maxBindings:
		return p.errorf("more than %d namespace declarations are in scope", maxBindings)
	}
	p.scope = append(p.scope, ns)
	return nil
}

// bind gives the element and its attributes their namespaces.
func (p *parser) bind(e *Element, outer int) (err error) {
	if len(p.scope) > outer {
		e.declared = slices.Clone(p.scope[outer:])
		p.held += len(e.declared) * bindingSize
	}
	if e.Space, err = p.resolve(e.prefix); err != nil || len(p.pending) == 0 {
		return err
	}
	e.attributes = slices.Clone(p.pending)
	p.held += len(e.attributes) * attributeSize
	for i := range e.attributes {
		if a := &e.attributes[i]; a.prefix != "" {
			if a.Space, err = p.resolve(a.prefix); err != nil {
				return err
			}
		}
	}
	if p.worked > 16<<10 {
		if err := p.settle(); err != nil {
			return err
		}
	}
	slices.SortFunc(e.attributes, compareAttributes)
	for i, a := range e.attributes[1:] {
		if compareAttributes(a, e.attributes[i]) == 0 {
			return p.errorf("the attribute %.80s appears twice", a.Local)
		}
	}
	return nil
}

func (p *parser) resolve(prefix string) (string, error) {
	uri, bound := p.scope.lookup(prefix)
	if !bound {
		return "", p.errorf("the prefix %.80q is not declared", prefix)
	}
	p.worked += len(uri) // it is compared wherever the name is
	return uri, nil
}
