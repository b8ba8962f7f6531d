package bus

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"ecl.example/ecl/internal/config"
)

// Config is the "nats" section. With no URL, NATS runs inside the service and keeps its files in
// the data folder.
type Config struct {
	// Address of an external NATS, like tls://nats.north.example:4222. Several are separated by commas.
	URL string `yaml:"url,omitempty"`
	// Address at which the embedded NATS also serves the deployment's other services, by mutual TLS.
	Listen string `yaml:"listen,omitempty"`
	// Copies kept of each stream: 1, or in a cluster 3 or 5. Default 1.
	Replicas int `yaml:"replicas,omitempty"`
	// Identity of the service that embeds the NATS at url. By default "nats" and "ca" are accepted.
	HostedBy string `yaml:"hosted_by,omitempty"`
	// CAs of an existing NATS whose certificate is not from the internal CA. Its host name is then checked.
	CA config.Path `yaml:"ca,omitempty"`
	// NATS credentials file, for an existing NATS that does not know users by their certificates.
	Credentials config.Path `yaml:"credentials,omitempty"`
}

// Validate implements the convention of package config.
func (c Config) Validate() error {
	var problems []error
	if c.URL != "" && c.Listen != "" {
		problems = append(problems, errors.New("nats: url names an external NATS and listen opens the embedded one; keep one"))
	}
	if _, _, err := net.SplitHostPort(c.Listen); c.Listen != "" && err != nil {
		problems = append(problems, fmt.Errorf("nats.listen: %q is not an address; write it like 127.0.0.1:4222", c.Listen))
	}
	if c.Replicas < 0 || c.Replicas > 5 || c.Replicas > 1 && c.URL == "" {
		problems = append(problems, errors.New("nats.replicas: give 1, or up to 5 with the url of a cluster"))
	}
	if slices.Contains(c.hosts(), "") {
		problems = append(problems, errors.New("nats.url: write each address like tls://nats.north.example:4222"))
	}
	return errors.Join(problems...)
}

// hosts returns the host of each URL, or "" for one that is unsound.
func (c Config) hosts() []string {
	var hosts []string
	for text := range strings.FieldsFuncSeq(c.URL, func(r rune) bool { return r == ',' || r == ' ' }) {
		if u, err := url.Parse(text); err == nil && (u.Scheme == "tls" || u.Scheme == "nats") {
			hosts = append(hosts, u.Hostname())
		} else {
			hosts = append(hosts, "")
		}
	}
	return hosts
}

// remote reports whether any connection leaves the machine, and so must be encrypted.
func (c Config) remote() bool {
	return slices.ContainsFunc(c.hosts(), func(host string) bool {
		address, err := netip.ParseAddr(host)
		return host != "localhost" && (err != nil || !address.IsLoopback())
	})
}
