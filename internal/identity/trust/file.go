package trust

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"time"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/internal/base/pki"
)

const (
	fileVersion = 1
	fileHeading = "# An ECL trust file: a federation's roots and members. It holds no secret.\n"
)

type file struct {
	Version    int          `yaml:"version"`
	Federation string       `yaml:"federation"`
	Serial     uint64       `yaml:"serial"`
	Metadata   string       `yaml:"metadata,omitempty"`
	ValidUntil time.Time    `yaml:"valid_until,omitempty"`
	Anchors    certificates `yaml:"anchors"`
	Members    []fileMember `yaml:"members"`
}

type fileMember struct {
	ID        string       `yaml:"id"`
	Name      string       `yaml:"name,omitempty"`
	Suspended bool         `yaml:"suspended,omitempty"`
	EntityID  string       `yaml:"entity_id,omitempty"`
	Scopes    []string     `yaml:"scopes,flow"`
	CRL       string       `yaml:"crl,omitempty"`
	Authority string       `yaml:"authority,omitempty"`
	CAs       certificates `yaml:"cas"`
}

// certificates are written as one PEM text.
type certificates []*x509.Certificate

func (c certificates) MarshalText() ([]byte, error) { return pki.EncodeCertificates(c...), nil }

func (c *certificates) UnmarshalText(text []byte) (err error) {
	*c, err = pki.ParseCertificates(text)
	return err
}

// Parse reads and validates a trust file.
func Parse(data []byte) (*Federation, error) {
	var head struct{ Version int }
	if err := yaml.Unmarshal(data, &head); err != nil || head.Version < 1 {
		return nil, errors.Join(errors.New("this is not a trust file; `ecl init` writes one as trust.yaml"), err)
	}
	if head.Version > fileVersion {
		return nil, fmt.Errorf("the trust file has version %d, and this release reads only up to %d; upgrade ecl", head.Version, fileVersion)
	}
	var in file
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	if err := decoder.Decode(&in); err != nil {
		return nil, err
	}
	f := &Federation{Name: in.Federation, Serial: in.Serial, MetadataURL: in.Metadata, ValidUntil: in.ValidUntil, Anchors: in.Anchors}
	for _, m := range in.Members {
		f.Members = append(f.Members, &Member{
			ID: m.ID, Name: m.Name, EntityID: cmp.Or(m.EntityID, DefaultEntityID(m.ID)),
			Scopes: m.Scopes, CRL: m.CRL, Authority: m.Authority, CAs: m.CAs, Suspended: m.Suspended,
		})
	}
	if err := f.Validate(); err != nil {
		return nil, err
	}
	return f, nil
}

// Load reads and validates the trust file at path.
func Load(path string) (*Federation, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	f, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

// Marshal validates the federation and returns it as a trust file.
func (f *Federation) Marshal() ([]byte, error) {
	if err := f.Validate(); err != nil {
		return nil, err
	}
	out := file{
		Version: fileVersion, Federation: f.Name, Serial: f.Serial,
		Metadata: f.MetadataURL, ValidUntil: f.ValidUntil.UTC().Truncate(time.Second), Anchors: f.Anchors,
	}
	for _, m := range f.Members {
		out.Members = append(out.Members, fileMember{
			ID: m.ID, Name: m.Name, EntityID: m.EntityID, Scopes: m.Scopes, CRL: m.CRL, Authority: m.Authority, CAs: m.CAs, Suspended: m.Suspended,
		})
	}
	buffer := bytes.NewBufferString(fileHeading)
	encoder := yaml.NewEncoder(buffer)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(out), encoder.Close()); err != nil {
		return nil, err
	}
	return buffer.Bytes(), nil
}

// Save replaces the trust file at path. A running [Store] takes it up within a second.
func (f *Federation) Save(path string) error {
	data, err := f.Marshal()
	if err != nil {
		return err
	}
	return pki.WriteFile(path, data, 0o644)
}
