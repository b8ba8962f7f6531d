// Package sru speaks SRU 1.1, 1.2 and 2.0: it passes a provider's searches on to an SRU server, and
// writes the responses of one.
package sru

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
	"ecl.example/ecl/internal/search/query"
)

// Config is an SRU server that holds a provider's records.
type Config struct {
	// The server's base URL, with its database.
	URL string `yaml:"url"`
	// The collection that the policy knows the server's records by. Default main.
	Collection string `yaml:"collection,omitempty"`
	// The version of SRU to speak: 1.1, 1.2 or 2.0. Default 1.2.
	Version Version `yaml:"protocol,omitempty"`
	// The server's name for its LOM or Dublin Core schema. Default dc.
	RecordSchema string `yaml:"record_schema,omitempty"`
	// The server's names for ECL's CQL indexes, where they differ.
	Indexes map[string]string `yaml:"indexes,omitempty"`
	// Ask for the best matches first, with CQL's "relevant" modifier. Zebra needs it; some servers refuse it.
	Relevance bool `yaml:"relevance,omitempty"`
	// The server's index of record identifiers, such as rec.id. Without it, Request is not offered.
	IDIndex string `yaml:"id_index,omitempty"`
}

var indexName = regexp.MustCompile(`^[\pL\d_.-]+$`)

// Validate reports every mistake in the section.
func (c Config) Validate() error {
	var problems []error
	if err := records.CheckAddress(c.URL); err != nil {
		problems = append(problems, fmt.Errorf("url: %w", err))
	}
	if err := repository.CheckCollection(c.Collection); err != nil && c.Collection != "" {
		problems = append(problems, fmt.Errorf("collection: %w", err))
	}
	if c.Version != "" && !c.Version.Known() {
		problems = append(problems, fmt.Errorf("protocol: %q is not 1.1, 1.2 or 2.0", c.Version))
	}
	for _, ours := range slices.Sorted(maps.Keys(c.Indexes)) {
		if !slices.Contains(query.Indexes(), ours) {
			problems = append(problems, fmt.Errorf("indexes: %q is not one of %s", ours, strings.Join(query.Indexes(), ", ")))
		}
		if !indexName.MatchString(c.Indexes[ours]) {
			problems = append(problems, fmt.Errorf("indexes: %q is not the name of an index", c.Indexes[ours]))
		}
	}
	if c.IDIndex != "" && !indexName.MatchString(c.IDIndex) {
		problems = append(problems, fmt.Errorf("id_index: %q is not the name of an index", c.IDIndex))
	}
	return errors.Join(problems...)
}
