package limits

import "testing"

func TestSizesAsWritten(t *testing.T) {
	for text, want := range map[string]Bytes{"8MiB": 8 * MiB, "4 kib": 4 * KiB, "1GiB": GiB, "512": 512, "7B": 7} {
		var got Bytes
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "8MB", "-1", "1.5GiB", "9999999999999GiB"} {
		if err := new(Bytes).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
