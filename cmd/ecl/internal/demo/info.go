package demo

import (
	"encoding/json"
	"os"
	"path/filepath"

	"ecl.example/ecl/internal/base/pki"
)

// InfoFile appears in the demo's folder when every record can be searched.
const InfoFile = "demo.json"

// Info is what a program needs to use the demo. Its keys are a promise, and its paths are absolute.
type Info struct {
	ClientConfig string `json:"client_config"`
	AdminConfig  string `json:"admin_config"`
	// Trust holds every CA certificate, in PEM.
	Trust     string              `json:"trust"`
	Edge      string              `json:"edge"`
	Registry  string              `json:"registry"`
	Portal    string              `json:"portal"`
	Users     map[string]User     `json:"users"`
	Providers map[string]Provider `json:"providers"`
}

// User is a fictional member of the institution.
type User struct {
	Password string `json:"password"`
}

// Provider says how to call one provider.
type Provider struct {
	URL         string `json:"url"`
	Certificate string `json:"certificate,omitempty"`
	Username    string `json:"username,omitempty"`
	Password    string `json:"password,omitempty"`
}

func (i Info) save(dir string) error {
	data, err := json.MarshalIndent(i, "", "  ")
	if err != nil {
		return err
	}
	return pki.WriteFile(filepath.Join(dir, InfoFile), append(data, '\n'), 0o600)
}

// earlierInfo returns what an earlier run wrote, or nothing. It only keeps the passwords the same.
func earlierInfo(dir string) Info {
	var info Info
	if data, err := os.ReadFile(filepath.Join(dir, InfoFile)); err != nil || json.Unmarshal(data, &info) != nil {
		return Info{}
	}
	return info
}
