package saml

import (
	"slices"
	"strings"
	"time"

	"ecl.example/ecl/internal/identity/trust"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Claims is what an assertion says. It shares no memory with the document.
type Claims struct {
	Version Version
	ID      string
	Issuer  string
	Subject NameID
	// NotBefore and Expires are zero where the assertion gives none.
	NotBefore, Expires time.Time
	// OneTimeUse forbids keeping the assertion, or accepting it twice.
	OneTimeUse bool
	// Attributes have friendly names, each once. Their scopes have not been checked.
	Attributes []*eclv1.Attribute

	// restrictions must each hold the reader's name (SAML Core 2.0, section 2.5.1.4).
	restrictions [][]string
}

// Read returns the claims of an assertion. The caller must have verified a signature over it
// before believing them, and must confirm the subject itself; [Verifier] does both.
func Read(assertion *xmltree.Element) (*Claims, error) {
	version, ok := versionOf(assertion)
	if !ok {
		return nil, refusal("the token is not a SAML 2.0 or 1.1 assertion")
	}
	d := dialects[version]
	issuer := assertion.Attr("Issuer")
	if version == V20 {
		issuer = assertion.Only(URI20, "Issuer").Trimmed()
	}
	c := &Claims{
		Version: version, ID: strings.Clone(assertion.Attr(d.id)), Issuer: strings.Clone(issuer),
		Attributes: readAttributes(assertion, d),
	}
	subjects := subjectsOf(assertion, version)
	if c.ID == "" || c.Issuer == "" || len(subjects) == 0 {
		return nil, refusal("the assertion lacks its ID, its issuer or its subject")
	}
	c.Subject = ReadNameID(subjects[0].Only(d.namespace.URI, d.nameID))
	for _, other := range subjects[1:] {
		if ReadNameID(other.Only(d.namespace.URI, d.nameID)) != c.Subject {
			return nil, refusal("the assertion is about more than one subject")
		}
	}
	if err := c.readConditions(assertion.Children(d.namespace.URI, "Conditions")); err != nil {
		return nil, err
	}
	return c, nil
}

// subjectsOf returns the Subject of an assertion, or in SAML 1.1 that of each statement.
func subjectsOf(assertion *xmltree.Element, version Version) []*xmltree.Element {
	if version == V20 {
		return assertion.Children(URI20, "Subject")
	}
	var subjects []*xmltree.Element
	for _, child := range assertion.Elements() {
		if child.Space == URI11 && strings.HasSuffix(child.Local, "Statement") {
			subjects = append(subjects, child.Only(URI11, "Subject"))
		}
	}
	return subjects
}

// ReadNameID reads a NameID or a NameIdentifier.
func ReadNameID(e *xmltree.Element) NameID {
	return NameID{
		Value:           strings.Clone(e.Trimmed()),
		Format:          strings.Clone(e.Attr("Format")),
		NameQualifier:   strings.Clone(e.Attr("NameQualifier")),
		SPNameQualifier: strings.Clone(e.Attr("SPNameQualifier")),
	}
}

// readAttributes never looks at FriendlyName, which an issuer could set against the real name.
func readAttributes(assertion *xmltree.Element, d dialect) []*eclv1.Attribute {
	var attributes []*eclv1.Attribute
	byName := map[string]*eclv1.Attribute{}
	for _, statement := range assertion.Children(d.namespace.URI, "AttributeStatement") {
		for _, element := range statement.Children(d.namespace.URI, "Attribute") {
			values := ReadValues(element)
			definition, _ := Lookup(strings.Clone(element.Attr(d.attribute)))
			if len(values) == 0 || definition.Name == "" {
				continue
			}
			if byName[definition.Name] == nil {
				byName[definition.Name] = &eclv1.Attribute{Name: definition.Name}
				attributes = append(attributes, byName[definition.Name])
			}
			byName[definition.Name].Values = append(byName[definition.Name].Values, values...)
		}
	}
	return attributes
}

// ReadValues returns those values of an Attribute element that are plain text, with their scopes.
func ReadValues(attribute *xmltree.Element) []string {
	var values []string
	for _, element := range attribute.Children(attribute.Space, "AttributeValue") {
		value := strings.Clone(element.Trimmed())
		if value == "" || len(element.Elements()) > 0 {
			continue
		}
		if scope := element.Attr("Scope"); scope != "" {
			value += "@" + scope
		}
		values = append(values, value)
	}
	return values
}

func (c *Claims) readConditions(all []*xmltree.Element) error {
	if len(all) == 0 {
		return nil
	}
	if len(all) > 1 {
		return refusal("the assertion has more than one Conditions element")
	}
	var err error
	if c.NotBefore, c.Expires, err = readPeriod(all[0]); err != nil {
		return err
	}
	d := dialects[c.Version]
	uri := d.namespace.URI
	for _, condition := range all[0].Elements() {
		switch {
		case condition.Is(uri, d.audience):
			var audiences []string
			for _, audience := range condition.Children(uri, "Audience") {
				audiences = append(audiences, strings.Clone(audience.Trimmed()))
			}
			c.restrictions = append(c.restrictions, audiences)
		case condition.Is(URI20, "OneTimeUse"), condition.Is(URI11, "DoNotCacheCondition"):
			c.OneTimeUse = true
		default:
			// An unknown condition leaves the assertion's validity undecided (section 2.5.1.1).
			return refusal("the assertion has the condition %.40q, which is not supported", condition.Local)
		}
	}
	return nil
}

func readPeriod(e *xmltree.Element) (notBefore, expires time.Time, err error) {
	if text := e.Attr("NotBefore"); text != "" {
		notBefore, err = ParseTime(text)
	}
	if text := e.Attr("NotOnOrAfter"); text != "" && err == nil {
		expires, err = ParseTime(text)
	}
	if err != nil {
		return time.Time{}, time.Time{}, refusal("in the assertion, %v", err)
	}
	return notBefore, expires, nil
}

// Check returns a fault unless the assertion is addressed to the audience, has an expiry, and is
// in force.
func (c *Claims) Check(audience string, now time.Time) error {
	if len(c.restrictions) == 0 || c.Expires.IsZero() {
		return refusal("the assertion must name its audience and its expiry")
	}
	for _, audiences := range c.restrictions {
		if !slices.Contains(audiences, audience) {
			return refusal("the assertion is for %.200q, not for %s", strings.Join(audiences, " "), audience)
		}
	}
	if early := c.NotBefore.Sub(now); early > trust.ClockSkew {
		return refusal("the assertion is not valid for another %s; check the clocks", early.Round(time.Second))
	}
	if late := now.Sub(c.Expires); late >= trust.ClockSkew {
		return refusal("the assertion expired %s ago; get another", late.Round(time.Second))
	}
	return nil
}
