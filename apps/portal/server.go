package portal

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"ecl.example/ecl/internal/base/fair"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/base/outbound"
	"ecl.example/ecl/internal/base/seal"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/soap"
)

const (
	contentPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

	// edgeWait is how long a page waits for the client-edge. A transfer is held only to its pace.
	edgeWait = time.Minute
	maxForm  = 64 * limits.KiB
)

type server struct {
	url      *url.URL
	title    string
	spoolDir string
	edge     edgeclient.Session // anonymous
	campus   *campus            // nil without sign_on
	key      *seal.Key
	locales  []*locale

	catalogue                   *catalogue
	limits                      limits.Limits
	throttle                    *throttle.Requests
	load                        *soap.Load
	exports, uploads, downloads *fair.Pool
	origins                     http.CrossOriginProtection

	log      *slog.Logger
	now      func() time.Time
	answered *prometheus.CounterVec
}

// A step is a handler. If it returns an error, it has written nothing.
type step func(*visit) error

func (s *server) handler() http.Handler {
	routes := map[string]step{
		"GET /{$}":             page((*visit).home),
		"GET /search":          page((*visit).search),
		"GET /search.csv":      page(func(v *visit) error { return v.exports.Do(v.ctx, v.export) }),
		"GET /record":          page((*visit).record),
		"GET /record/metadata": page((*visit).downloadMetadata),
		"GET /record/package":  (*visit).downloadPackage,
		"GET /repositories":    page((*visit).repositories),
		"GET /repository":      page((*visit).repository),
		"POST /repository":     form(signedIn((*visit).changeRepository)),
		"GET /submit":          page(signedIn((*visit).submitPage)),
		"POST /submit":         (*visit).submitDescription,
		"POST /submit/file":    (*visit).submitFile,
		"GET /withdraw":        page(signedIn((*visit).withdrawPage)),
		"POST /withdraw":       form(signedIn((*visit).withdraw)),
		"GET /sign-in":         (*visit).signInPage,
		"POST /sign-in":        form((*visit).signIn),
		"POST /sign-out":       form((*visit).signOut),
		"GET /assets/{name}":   (*visit).asset,
		"/":                    func(*visit) error { return errNoPage },
	}
	if s.campus != nil {
		routes["GET /sign-on"] = (*visit).startSignOn
		routes["POST /sign-on"] = (*visit).finishSignOn
		routes["GET /sign-on/metadata"] = (*visit).signOnMetadata
	}
	mux := http.NewServeMux()
	for pattern, handle := range routes {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, handle) })
	}
	return mux
}

func (s *server) serve(w http.ResponseWriter, r *http.Request, handle step) {
	s.protect(w.Header())
	v := s.newVisit(w, r.WithContext(edgeclient.OnBehalfOf(r.Context(), r.RemoteAddr)))
	tenant := fair.TenantOf(v.ctx)
	tenant.Identify(v.login.User)
	err := s.throttle.Allow(v.ctx, r.RemoteAddr)
	if err == nil {
		err = handle(v)
	}
	if err != nil {
		v.fail(tenant.Explain(err))
	}
	s.answered.WithLabelValues(r.Pattern, strconv.Itoa(v.status)).Inc()
}

func (s *server) protect(h http.Header) {
	h.Set("Content-Security-Policy", contentPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	// The address of a page of results holds the query, which is no business of a resource's host.
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	if s.secure() && !outbound.IsLoopback(s.url.Hostname()) {
		h.Set("Strict-Transport-Security", "max-age=31536000")
	}
}

func (s *server) secure() bool { return s.url.Scheme == "https" }

// page bounds the work of a request that calls the client-edge.
func page(next step) step {
	return func(v *visit) error {
		return v.load.Requests.Do(v.ctx, func() error {
			outer := v.ctx
			ctx, cancel := context.WithTimeout(outer, edgeWait)
			defer func() { cancel(); v.ctx = outer }()
			v.ctx = ctx
			v.nameInFull()
			return next(v)
		})
	}
}

// form reads a form, which must come from one of our pages. A slow sender holds no slot meanwhile.
func form(next step) step {
	return func(v *visit) error {
		if err := v.checkOrigin(); err != nil {
			return err
		}
		if err := v.readForm(maxForm); err != nil {
			return err
		}
		if err := v.checkFormToken(); err != nil {
			return err
		}
		return page(next)(v)
	}
}

func signedIn(next step) step {
	return func(v *visit) error {
		if v.login.User == "" {
			return v.redirect(signInAddress(v.here))
		}
		return next(v)
	}
}
