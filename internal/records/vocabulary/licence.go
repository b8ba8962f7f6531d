package vocabulary

import (
	"regexp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records/plain"
)

var (
	commonsLink    = regexp.MustCompile(`(?i)(https?://)?creativecommons\.org/(licenses|publicdomain)/[a-z0-9./-]+`)
	licenceVersion = regexp.MustCompile(`(?:^|[^0-9.])([1-4])[.-]([015])(?:$|[^0-9])`)
	commonsName    = regexp.MustCompile(`creative ?commons|\bcc[ _-]*by\b|^by-(nc|nd|sa)\b|^attribution\b.*(commercial|share|deriv|\d\.\d)`)
)

// LicenceLink finds the address of a Creative Commons licence, which HTML may hold only in an attribute.
func LicenceLink(text string) string {
	if !strings.Contains(text, "creativecommons.org") {
		return ""
	}
	return commonsLink.FindString(text)
}

// Licence returns the short name of the licence that text names or links to, if it is a known one.
func Licence(text string) string {
	text = strings.ToLower(text)
	if link := LicenceLink(text); link != "" {
		text = link
	}
	parts := plain.Words(text)
	has := func(phrases ...string) bool {
		joined := " " + strings.Join(parts, " ") + " "
		return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(joined, " "+phrase+" ") })
	}
	switch {
	case has("cc0", "cc 0", "cc zero", "publicdomain zero", "commons zero", "public domain dedication"):
		return "CC0 1.0"
	case commonsName.MatchString(text) && has("cc by", "commons by", "licenses by", "by nc", "by nd", "by sa", "attribution",
		"paternite", "reconocimiento", "atribucion", "namensnennung", "naamsvermelding"):
		return commonsLicence(text, has)
	case has("not in the public domain"):
		return ""
	case has("public domain", "publicdomain", "domaine public", "dominio publico", "gemeinfrei"):
		return "Public domain"
	case has("all rights reserved", "tous droits reserves", "todos los derechos reservados", "alle rechte vorbehalten"):
		return "All rights reserved"
	case has("gfdl", "gnu fdl", "free documentation license"):
		return "GFDL"
	case has("lgpl", "agpl", "lesser", "affero"):
		return ""
	case has("gpl", "general public license"):
		return "GPL"
	case has("mit license", "licenses mit"), text == "mit":
		return "MIT"
	case has("apache 2", "apache license 2", "apache org licenses license 2"):
		return "Apache 2.0"
	}
	return ""
}

func commonsLicence(text string, has func(...string) bool) string {
	name := "CC BY"
	if has("nc", "noncommercial", "non commercial", "no comercial", "nocomercial", "utilisation commerciale", "nicht kommerziell", "nietcommercieel") {
		name += "-NC"
	}
	switch {
	case has("nd", "noderivs", "noderivatives", "no derivs", "no derivatives", "no derivative", "pas de modification",
		"sin obra derivada", "sinobraderivada", "keine bearbeitung", "keine bearbeitungen", "geenafgeleidewerken"):
		name += "-ND"
	case has("sa", "sharealike", "share alike", "partage dans les memes conditions", "partage des conditions",
		"compartir igual", "compartirigual", "gleichen bedingungen", "gelijkdelen"):
		name += "-SA"
	}
	if version := licenceVersion.FindStringSubmatch(text); version != nil {
		return name + " " + version[1] + "." + version[2]
	}
	for _, version := range []string{"40", "30", "25", "20"} { // as in "cc-by-sa-40"
		if strings.HasSuffix(text, "-"+version) {
			return name + " " + version[:1] + "." + version[1:]
		}
	}
	return name
}
