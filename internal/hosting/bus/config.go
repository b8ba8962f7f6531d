package bus

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
)

// Config is the "nats" section. With no URL, NATS runs inside the service and keeps its files in
// the data folder.
type Config struct {
	// Address of an external NATS, like tls://nats.north.example:4222. Several are separated by commas.
	URL string `yaml:"url,omitempty"`
	// Address at which the embedded NATS also serves the deployment's other services, by mutual TLS.
	Listen string `yaml:"listen,omitempty"`
	// Makes "ecl serve nats" one server of a cluster.
	Cluster *Cluster `yaml:"cluster,omitempty"`
	// Memory that the embedded NATS divides among the services, for logins, contexts and replay caches. Default 1GiB.
	Memory limits.Bytes `yaml:"memory,omitempty"`
	// Copies kept of each stream: 1, or in a cluster 3 or 5. Default 1.
	Replicas int `yaml:"replicas,omitempty"`
	// Identity of the service that embeds the NATS at url. By default "nats" and "ca" are accepted.
	HostedBy string `yaml:"hosted_by,omitempty"`
	// CAs of an existing NATS whose certificate is not from the internal CA. Its host name is then checked.
	CA config.Path `yaml:"ca,omitempty"`
	// NATS credentials file, for an existing NATS that does not know users by their certificates.
	Credentials config.Path `yaml:"credentials,omitempty"`
}

// Cluster is the "nats.cluster" section.
type Cluster struct {
	// This server's name, which must be unique and must not change. By default the host's name.
	Server string `yaml:"server,omitempty"`
	// Address at which to listen for the other servers, like :6222.
	Listen string `yaml:"listen,omitempty"`
	// Host and port of every server of the cluster, this one included.
	Peers []string `yaml:"peers,omitempty"`
}

// Validate implements the convention of package config.
func (c Cluster) Validate() error {
	for _, address := range append([]string{c.Listen}, c.Peers...) {
		if _, _, err := splitAddress(address); err != nil {
			return fmt.Errorf("nats.cluster: %w", err)
		}
	}
	if len(c.Peers) < 3 {
		return errors.New("nats.cluster.peers: list at least three servers, or the loss of one stops them all")
	}
	return nil
}

func splitAddress(address string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	if err == nil {
		port, err = strconv.Atoi(digits)
	}
	if err != nil {
		return "", 0, fmt.Errorf("%q is not an address; write it like 127.0.0.1:4222", address)
	}
	return host, port, nil
}

// Validate implements the convention of package config.
func (c Config) Validate() error {
	var problems []error
	if c.URL != "" && c.Listen != "" {
		problems = append(problems, errors.New("nats: url names an external NATS and listen opens the embedded one; keep one"))
	}
	if _, _, err := splitAddress(c.Listen); c.Listen != "" && err != nil {
		problems = append(problems, fmt.Errorf("nats.listen: %w", err))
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
	return slices.ContainsFunc(c.hosts(), func(host string) bool { return !outbound.IsLoopback(host) })
}
