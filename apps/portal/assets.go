package portal

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"sync"
)

type asset struct {
	mediaType, version string
	content            []byte
}

// The system's table of media types is not asked: with nosniff, one wrong entry would break every page.
var assets = sync.OnceValue(func() map[string]asset {
	all := map[string]asset{}
	for name, mediaType := range map[string]string{
		"portal.css": "text/css; charset=utf-8", "portal.js": "text/javascript; charset=utf-8",
		"icon.svg": "image/svg+xml", "search.svg": "image/svg+xml",
	} {
		content, _ := files.ReadFile("assets/" + name) // it is embedded
		digest := sha256.Sum256(content)
		all[name] = asset{mediaType, hex.EncodeToString(digest[:6]), content}
	}
	return all
})

func assetAddress(name string) string { return "/assets/" + name + "?v=" + assets()[name].version }

func (v *visit) asset() error {
	a, ok := assets()[v.r.PathValue("name")]
	if !ok {
		return errNoPage
	}
	// During an upgrade, a replica may be asked for a version that it does not have.
	if v.query.Get("v") == a.version {
		v.w.Header().Set("Cache-Control", "max-age=31536000, immutable")
	}
	return v.send(http.StatusOK, a.mediaType, a.content)
}
