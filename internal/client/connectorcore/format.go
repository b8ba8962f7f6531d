package connectorcore

import (
	"encoding/json"
	"fmt"

	"ecl.example/ecl/internal/base/fault"
)

// formatVersion is that of everything this package stores: descriptions, choices and logins.
const formatVersion = 1

type stored[T any] struct {
	Version int `json:"version"`
	Value   T   `json:"value"`
}

func encode[T any](value T) ([]byte, error) {
	return json.Marshal(stored[T]{formatVersion, value})
}

func decode[T any](what string, data []byte) (T, error) {
	var s stored[T]
	err := json.Unmarshal(data, &s)
	if s.Version > formatVersion {
		return s.Value, fault.New(fault.Unsupported,
			"the stored %s has format %d, and this release reads format %d; upgrade ECL", what, s.Version, formatVersion)
	}
	if err != nil {
		return s.Value, fmt.Errorf("reading the stored %s: %w", what, err)
	}
	return s.Value, nil
}
