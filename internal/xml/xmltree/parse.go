package xmltree

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

const (
	maxAttributes = 256 // on one element
	maxBindings   = 256 // namespace declarations in scope at once

	// What a tree's parts cost. A node's includes its place in the lists that readers make of children.
	attributeSize = 64
	bindingSize   = 32
	// NodeSize is what each element costs a budget.
	NodeSize = 200

	// A document that is not part of a message may become documentBase, and documentFactor times its size.
	documentBase, documentFactor = 48 * limits.MiB, 6
)

// Parse reads a well-formed, namespace-well-formed XML 1.0 document with no DTD, and returns its
// root. Errors are faults that give the line. The document has a budget of its own.
func Parse(data []byte, maxDepth int) (*Element, error) {
	return Read(bytes.Clone(data), maxDepth, DocumentBudget("envelope", len(data)))
}

// DocumentBudget returns the budget of a document of any size, which the limit key has bounded.
func DocumentBudget(key string, size int) *limits.Budget {
	budget := limits.NewBudget(key, "document", documentBase+documentFactor*limits.Bytes(size))
	budget.Earn(size)
	return budget
}

// Read is [Parse] under a given budget. It takes data over: the caller must not use it again.
func Read(data []byte, maxDepth int, budget *limits.Budget) (*Element, error) {
	text, start, err := decode(data, budget)
	if err != nil {
		return nil, err
	}
	p := &parser{input: text, maxDepth: maxDepth, budget: budget}
	p.at = start
	document := &Element{budget: budget}
	if err := p.fragment(document, 0); err != nil {
		return nil, err
	}
	switch roots := document.Elements(); len(roots) {
	case 0:
		return nil, p.errorf("there is no element")
	case 1:
		return roots[0], nil
	default:
		return nil, p.errorf("<%.80s> is a second root element", roots[1].Local)
	}
}

type parser struct {
	input    string
	at       int
	maxDepth int
	scope    scope

	budget       *limits.Budget
	held, worked int // not yet charged

	pending []Attribute // of the start tag being read
	spare   []Element   // allocated ahead, in blocks
}

// settle charges for the nodes that have been made. To do so for each would slow the parser.
func (p *parser) settle() error {
	held, worked := p.held, p.worked
	p.held, p.worked = 0, 0
	return cmp.Or(p.budget.HoldNodes(held), p.budget.Work(worked))
}

func malformed(before, format string, args ...any) error {
	return fault.New(fault.BadRequest, "bad XML at line %d: %s", 1+strings.Count(before, "\n"), fmt.Sprintf(format, args...))
}

func (p *parser) errorf(format string, args ...any) error {
	return malformed(p.input[:p.at], format, args...)
}

func (p *parser) rest() string { return p.input[p.at:] }

func (p *parser) skip(token string) bool {
	if !strings.HasPrefix(p.rest(), token) {
		return false
	}
	p.at += len(token)
	return true
}

func (p *parser) skipBlanks() bool {
	start := p.at
	for p.at < len(p.input) && (p.input[p.at] == ' ' || p.input[p.at] == '\n' || p.input[p.at] == '\t') {
		p.at++
	}
	return p.at > start
}

// until returns what comes before end, and moves past it.
func (p *parser) until(end, what string) (string, error) {
	inside, _, found := strings.Cut(p.rest(), end)
	if !found {
		return "", p.errorf("%s is not closed", what)
	}
	p.at += len(inside) + len(end)
	return inside, nil
}

func (p *parser) node(parent *Element) *Element {
	if len(p.spare) == 0 {
		// Most elements have two tags, so this is about as many as the next stretch of input holds.
		ahead := p.rest()[:min(len(p.rest()), 16<<10)]
		p.spare = make([]Element, min(1+strings.Count(ahead, "<")/2, 256))
	}
	e := &p.spare[0]
	p.spare = p.spare[1:]
	e.parent, e.budget = parent, p.budget
	p.held += NodeSize
	return e
}

// fragment reads all the input as the content of holder.
func (p *parser) fragment(holder *Element, depth int) error {
	if err := p.content(holder, depth); err != nil {
		return err
	}
	if p.at < len(p.input) {
		return p.errorf("an end tag closes nothing")
	}
	return p.settle()
}

// content reads up to an end tag or the end of the input.
func (p *parser) content(parent *Element, depth int) (err error) {
	link, text := &parent.first, &parent.text
	for {
		if *text, err = p.characters(depth == 0); err != nil {
			return err
		}
		var child *Element
		switch rest := p.rest(); {
		case rest == "" || strings.HasPrefix(rest, "</"):
			return nil
		case strings.HasPrefix(rest, "<!"):
			return p.errorf("a DTD is not accepted; remove the DOCTYPE")
		case strings.HasPrefix(rest, "<?"):
			child, err = p.instruction(parent)
		default:
			child, err = p.element(parent, depth+1)
		}
		if err == nil && p.held+p.worked > 16<<10 {
			err = p.settle()
		}
		if err != nil {
			return err
		}
		*link = child
		link, text = &child.next, &child.tail
	}
}

// characters reads text, CDATA sections and comments up to the next node.
func (p *parser) characters(outsideRoot bool) (string, error) {
	var text string
	var joined strings.Builder // used only if there are several pieces
	for p.at < len(p.input) {
		var piece string
		var err error
		switch {
		case p.input[p.at] != '<' && outsideRoot:
			if !p.skipBlanks() {
				err = p.errorf("there is text outside the root element")
			}
		case p.input[p.at] != '<':
			piece, err = p.text()
		case p.skip("<!--"):
			if _, err = p.until("--", "a comment"); err == nil && !p.skip(">") {
				err = p.errorf("a comment cannot hold --")
			}
		case !outsideRoot && p.skip("<![CDATA["):
			piece, err = p.until("]]>", "a CDATA section")
		default:
			return text, nil
		}
		if err != nil {
			return "", err
		}
		if text == "" {
			text = piece
		} else if text, err = p.join(&joined, text, piece); err != nil {
			return "", err
		}
	}
	return text, nil
}

// join returns text with piece after it. joined is empty, or holds text.
func (p *parser) join(joined *strings.Builder, text, piece string) (string, error) {
	if piece == "" {
		return text, nil
	}
	if size := len(text) + len(piece); size > joined.Cap() {
		size = max(size, 2*joined.Cap())
		if err := p.budget.Hold(size); err != nil {
			return "", err
		}
		joined.Reset()
		joined.Grow(size)
		joined.WriteString(text)
	}
	joined.WriteString(piece)
	return joined.String(), nil
}

func (p *parser) text() (string, error) {
	raw, _, _ := strings.Cut(p.rest(), "<")
	if strings.Contains(raw, "]]>") {
		return "", p.errorf("]]> must be written ]]&gt;")
	}
	text, err := p.unescape(raw)
	p.at += len(raw)
	return text, err
}

func (p *parser) unescape(raw string) (string, error) {
	if !strings.Contains(raw, "&") {
		return raw, nil
	}
	if err := p.budget.Hold(len(raw)); err != nil {
		return "", err
	}
	var text strings.Builder
	text.Grow(len(raw))
	for {
		plain, rest, found := strings.Cut(raw, "&")
		text.WriteString(plain)
		if !found {
			return text.String(), nil
		}
		name, rest, closed := strings.Cut(rest, ";")
		r := referent(name)
		if !closed || !isChar(r) {
			return "", p.errorf("%.20q is not a known reference; write the character itself, and & as &amp;", "&"+name[:min(len(name), 80)])
		}
		text.WriteRune(r)
		raw = rest
	}
}

// referent returns the character that a reference names, or 0.
func referent(name string) rune {
	switch name {
	case "lt":
		return '<'
	case "gt":
		return '>'
	case "amp":
		return '&'
	case "quot":
		return '"'
	case "apos":
		return '\''
	}
	digits, numeric := strings.CutPrefix(name, "#")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	// strconv's error would copy all that it was given.
	if digits = strings.TrimLeft(digits, "0"); !numeric || len(digits) > 7 {
		return 0
	}
	if n, err := strconv.ParseUint(digits, base, 21); err == nil {
		return rune(n)
	}
	return 0
}

func (p *parser) instruction(parent *Element) (*Element, error) {
	p.at += len("<?")
	target := p.rest()[:nameLength(p.rest())]
	if strings.EqualFold(target, "xml") {
		return nil, p.errorf("the XML declaration must come first, and be of version 1.0")
	}
	p.at += len(target)
	spaced := p.skipBlanks()
	data, err := p.until("?>", "a processing instruction")
	if err != nil {
		return nil, err
	}
	if target == "" || data != "" && !spaced {
		return nil, p.errorf("a processing instruction has a bad name")
	}
	node := p.node(parent)
	node.text = target
	if data != "" {
		node.text += " " + data
		p.held += len(node.text)
	}
	return node, nil
}
