// Package oaipmh keeps a collection in step with an OAI-PMH 2.0 repository.
package oaipmh

import (
	"errors"
	"fmt"
	"time"

	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository"
)

// Config is one repository to harvest.
type Config struct {
	// The repository's base URL.
	URL string `yaml:"url"`
	// The collection that receives the records. Keep it for this harvest alone.
	Collection string `yaml:"collection"`
	// The repository's name for its LOM or Dublin Core format. Default oai_dc.
	MetadataPrefix string `yaml:"metadata_prefix,omitempty"`
	// Harvest only this set.
	Set string `yaml:"set,omitempty"`
	// How often to ask for changes. Default 6h.
	Interval time.Duration `yaml:"interval,omitempty"`
	// How often to delete from the collection every record that the repository does not list. Set it
	// for a repository that does not report deletions. Default never.
	PruneInterval time.Duration `yaml:"prune_interval,omitempty"`
}

const (
	defaultPrefix   = "oai_dc"
	defaultInterval = 6 * time.Hour
)

// Validate reports every mistake in the section.
func (c Config) Validate() error {
	var problems []error
	if err := records.CheckAddress(c.URL); err != nil {
		problems = append(problems, fmt.Errorf("url: %w", err))
	}
	if err := repository.CheckCollection(c.Collection); err != nil {
		problems = append(problems, fmt.Errorf("collection: %w", err))
	}
	if c.Interval < 0 || c.PruneInterval < 0 {
		problems = append(problems, errors.New("interval, prune_interval: a time cannot be negative"))
	}
	return errors.Join(problems...)
}
