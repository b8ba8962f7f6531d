package xmltree

import "ecl.example/ecl/internal/base/fault"

// SetText replaces all the element's content.
func (e *Element) SetText(text string) { e.text, e.first = text, nil }

// Replace puts a UTF-8 fragment in the element's place, and returns the fragment's top elements.
// The fragment is read in the namespace scope of the parent, as XML Encryption requires of
// plaintext, and its depth counts from there. After an error the tree is unchanged. Like [Read], it
// takes the bytes over.
func (e *Element) Replace(fragment []byte, maxDepth int) ([]*Element, error) {
	parent := e.Parent()
	if parent == nil {
		return nil, fault.New(fault.BadRequest, "the root element cannot be replaced")
	}
	holder, err := parent.parseInside(fragment, maxDepth)
	if err != nil {
		return nil, err
	}
	elements := holder.Elements()
	parent.splice(holder, e, e.next, e.tail)
	e.parent, e.next, e.tail = nil, nil, ""
	return elements, nil
}

// Insert puts a UTF-8 fragment before one of the element's children, or last if before is nil.
// It takes the bytes over.
func (e *Element) Insert(fragment []byte, before *Element, maxDepth int) error {
	holder, err := e.parseInside(fragment, maxDepth)
	if err == nil {
		e.splice(holder, before, before, "")
	}
	return err
}

func (e *Element) parseInside(fragment []byte, maxDepth int) (holder *Element, err error) {
	text, err := normalise(fragment)
	if err != nil {
		return nil, err
	}
	p := &parser{input: text, maxDepth: maxDepth, scope: e.scope(), budget: e.budget}
	depth := 0
	for above := e; above != nil; above = above.Parent() {
		depth++
	}
	holder = &Element{budget: e.budget}
	return holder, p.fragment(holder, depth)
}

// splice moves holder's content to where the child at begins, and continues with tail and next.
func (e *Element) splice(holder, at, next *Element, tail string) {
	link, text := &e.first, &e.text
	for *link != at {
		link, text = &(*link).next, &(*link).tail
	}
	e.extend(text, holder.text)
	for node := holder.first; node != nil; node = node.next {
		node.parent, *link = e, node
		link, text = &node.next, &node.tail
	}
	*link = next
	e.extend(text, tail)
}

func (e *Element) extend(text *string, more string) {
	if *text != "" && more != "" {
		_ = e.budget.Hold(len(*text) + len(more)) // the next charge reports a failure
	}
	*text += more
}
