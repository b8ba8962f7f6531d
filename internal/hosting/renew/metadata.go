package renew

import (
	"net/http"
	"path/filepath"

	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/identity/samlmeta"
)

// Metadata opens a source of SAML metadata, and keeps it current until the service ends.
func Metadata(rt *daemon.Runtime, cfg samlmeta.Config, client *http.Client) (*samlmeta.Source, error) {
	options := samlmeta.Options{HTTP: client, Limits: rt.Limits, Log: rt.Log, Now: rt.Now}
	if rt.DataDir != "" {
		options.CacheDir = filepath.Join(rt.DataDir, "metadata")
	}
	source, err := samlmeta.Open(cfg, options)
	if err != nil {
		return nil, err
	}
	rt.Go(source.Run)
	return source, nil
}
