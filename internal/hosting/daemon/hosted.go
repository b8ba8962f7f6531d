package daemon

// Hosted is a pointer to a configuration that embeds [Config].
type Hosted[C any] interface {
	*C
	SetHost(Host)
}

// SetHost lets one function run any service.
func (c *Config) SetHost(host Host) { c.Host = host }
