package syntax

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/plain"
)

// vCardProperty also finds properties whose line breaks were lost, as they often are in XML.
var vCardProperty = regexp.MustCompile(`(?i)(?:^|\s|\\n)(?:item\d+\.)?(BEGIN|END|VERSION|FN|N|ORG|EMAIL|TEL|ADR|URL|TITLE|ROLE|NOTE|UID|REV|` +
	`BDAY|LABEL|PHOTO|LOGO|NICKNAME|KIND|PRODID|CATEGORIES|X-[A-Z-]+)(?:;[^:\s]*)?:`)

const maxVCardProperties = 1000

var vCardEscapes = strings.NewReplacer(`\,`, ",", `\;`, ";", `\:`, ":", `\n`, " ", `\\`, `\`)

// EntityName returns the name on a vCard (RFC 2426), or the entity itself if it is not one.
func EntityName(entity string) string {
	if !strings.Contains(strings.ToUpper(entity), "BEGIN:") {
		return entity
	}
	properties := map[string]string{}
	matches := vCardProperty.FindAllStringSubmatchIndex(entity, maxVCardProperties)
	for i, match := range matches {
		end := len(entity)
		if i+1 < len(matches) {
			end = matches[i+1][0]
		}
		name, text := strings.ToUpper(entity[match[2]:match[3]]), plain.Clean(entity[match[1]:end])
		if !slices.Contains([]string{"null", "none"}, strings.ToLower(strings.Trim(text, "; "))) {
			properties[name] = cmp.Or(properties[name], text)
		}
	}
	parts := strings.SplitN(properties["N"]+";", ";", 3) // family name, then given name
	organisation := strings.Trim(properties["ORG"], "; ")
	return vCardEscapes.Replace(cmp.Or(properties["FN"], plain.Clean(parts[1]+" "+parts[0]), organisation))
}

var vCardText = strings.NewReplacer(",", `\,`, ";", `\;`, `\`, `\\`)

// VCard returns a card that [EntityName] reads as name.
func VCard(name string) string {
	if name = vCardText.Replace(name); vCardProperty.MatchString(name) {
		name = strings.ReplaceAll(name, ":", `\:`)
	}
	return "BEGIN:VCARD\nVERSION:3.0\nN:;;;;\nFN:" + name + "\nEND:VCARD"
}
