package outbound

import "testing"

func TestConfidential(t *testing.T) {
	for endpoint, want := range map[string]bool{
		"https://search.example/ecl":      true,
		"http://127.0.0.1:8080/":          true,
		"http://[::1]/":                   true,
		"HTTP://LocalHost/":               true,
		"http://search.example/":          false,
		"http://localhost.example/":       false,
		"http://127.0.0.1@search.example": false,
		"http://192.0.2.1/":               false,
		"":                                false,
	} {
		if Confidential(endpoint) != want {
			t.Errorf("Confidential(%q) = %v", endpoint, !want)
		}
	}
}
