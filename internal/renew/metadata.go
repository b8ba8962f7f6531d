package renew

import (
	"net/http"
	"path/filepath"

	"ecl.example/ecl/internal/metadata"
	"ecl.example/ecl/internal/service"
)

// Metadata opens a source of SAML metadata, and keeps it current until the service ends.
func Metadata(rt *service.Runtime, cfg metadata.Config, client *http.Client) (*metadata.Source, error) {
	options := metadata.Options{HTTP: client, Limits: rt.Limits, Log: rt.Log, Now: rt.Now}
	if rt.DataDir != "" {
		options.CacheDir = filepath.Join(rt.DataDir, "metadata")
	}
	source, err := metadata.Open(cfg, options)
	if err != nil {
		return nil, err
	}
	rt.Go(source.Run)
	return source, nil
}
