package portal

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// luminance and contrast are as WCAG 2.2 defines them.
func luminance(hex string) (sum float64) {
	for i, weight := range []float64{0.2126, 0.7152, 0.0722} {
		channel, _ := strconv.ParseUint(hex[2*i:2*i+2], 16, 8)
		if c := float64(channel) / 255; c <= 0.04045 {
			sum += weight * c / 12.92
		} else {
			sum += weight * math.Pow((c+0.055)/1.055, 2.4)
		}
	}
	return sum
}

func contrast(a, b string) float64 {
	return (max(luminance(a), luminance(b)) + 0.05) / (min(luminance(a), luminance(b)) + 0.05)
}

// The tests in a browser measure the pairs that each page really has.
func TestColoursMeetWCAGAA(t *testing.T) {
	const text, control = 4.5, 3
	if contrast("767676", "ffffff") < text || contrast("777777", "ffffff") >= text {
		t.Fatal("the lightest grey that passes on white should be #767676")
	}
	palettes, rules, _ := strings.Cut(string(assets()["portal.css"].content), "/* Elements */")
	if stray := regexp.MustCompile(`#[0-9a-f]{3}|(rgb|hsl)a?\(`).FindString(rules); stray != "" {
		t.Errorf("the colour %s has no name", stray)
	}
	light, dark, _ := strings.Cut(palettes, "@media")
	for scheme, palette := range map[string]string{"light": light, "dark": dark} {
		colours := map[string]string{}
		for _, match := range regexp.MustCompile(`--([a-z-]+): #(\w{6});`).FindAllStringSubmatch(palette, -1) {
			colours[match[1]] = match[2]
		}
		for _, c := range []struct {
			inks, grounds string
			least         float64
		}{
			{"text muted accent warning", "page card tint warning-tint", text},
			{"text accent", "mark", text},
			{"on-accent", "accent", text},
			{"border", "page card", control},
		} {
			for ink := range strings.FieldsSeq(c.inks) {
				for ground := range strings.FieldsSeq(c.grounds) {
					if ratio := contrast(colours[ink], colours[ground]); ratio < c.least {
						t.Errorf("%s on %s is %.2f:1 in the %s scheme", ink, ground, ratio, scheme)
					}
				}
			}
		}
	}
}
