package srugateway

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/client/edgeclient"
	"ecl.example/ecl/internal/hosting/throttle"
	"ecl.example/ecl/internal/repository/sru"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
)

// searchWait is how long the client-edge may take to answer.
const searchWait = time.Minute

// gateway serves SRU's three bindings, GET, POST and SOAP, at every path.
type gateway struct {
	url, title string
	providers  []string
	wait       time.Duration
	limits     limits.Limits
	sessions   *sessions
	throttle   *throttle.Requests
	load       *soap.Load
	log        *slog.Logger
	answered   *prometheus.CounterVec
}

// requestLimit has room for the longest query with every byte escaped, and for the other parameters.
func (g *gateway) requestLimit() limits.Bytes {
	return min(8*g.limits.Query+32*limits.KiB, g.limits.Envelope)
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	// A browser would run a script that a record smuggled into the XML.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.Method == http.MethodPost && strings.Contains(strings.ToLower(r.Header.Get("Content-Type")), "xml") {
		g.serveSOAP(w, r)
		return
	}
	out, abandon := soap.Paced(w, r, 0)
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodPost {
		abandon()
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, "SRU uses GET and POST.", http.StatusMethodNotAllowed)
		return
	}
	var values url.Values
	err := g.throttle.Allow(r.Context(), r.RemoteAddr)
	if err == nil {
		values, err = g.readForm(w, r)
	}
	abandon()
	if values == nil {
		values = r.URL.Query() // to answer in the right version
	}
	request := newRequest(values)
	answer, err := g.answer(r, request, err)
	held := g.load.Replies.Open(r.Context())
	defer held.Release()
	if refusal := held.Grow(len(answer)); refusal != nil {
		answer, err = g.answer(r, request, refusal)
	}

	w.Header().Set("Content-Type", "text/xml; charset=utf-8")
	if fault.Is(err, fault.FailedAuthentication) {
		w.Header().Set("WWW-Authenticate", `Basic realm="ECL", charset="UTF-8"`)
		w.WriteHeader(http.StatusUnauthorized)
	}
	_, _ = io.WriteString(out, `<?xml version="1.0" encoding="UTF-8"?>`+"\n")
	_, _ = out.Write(answer)
}

func (g *gateway) readForm(w http.ResponseWriter, r *http.Request) (url.Values, error) {
	var body []byte
	var err error
	if r.ContentLength != 0 {
		body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, int64(g.requestLimit())))
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, fault.Exceeded("query", "the request is larger than %s", g.requestLimit())
	}
	if fault.Is(err, fault.Timeout) {
		return nil, err
	}
	if err != nil {
		return nil, fault.Wrap(err, fault.BadRequest, "the request is cut short")
	}
	// A semicolon once separated parameters, so net/url refuses it; in a query it is only text.
	values, err := url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery+"&"+strings.TrimSpace(string(body)), ";", "%3B"))
	if err != nil {
		return values, fault.New(fault.BadRequest, "the parameters are not URL-encoded; write %% as %%25")
	}
	return values, nil
}

// serveSOAP serves SRW, in which the parameters are the children of the payload.
func (g *gateway) serveSOAP(w http.ResponseWriter, r *http.Request) {
	// A search takes its place in admit, so that a refusal is an SRU diagnostic.
	load := &soap.Load{Received: g.load.Received, Replies: g.load.Replies}
	server := &soap.Server{Limits: g.limits, Load: load, Throttle: g.throttle.Allow, Log: g.log}
	server.Limits.Envelope = g.requestLimit()
	server.Handle = func(_ context.Context, message *soap.Request) (*soap.Response, error) {
		values, err := soapParameters(message.Envelope.Payload())
		if err != nil {
			return nil, err
		}
		answer, _ := g.answer(r, newRequest(values), nil) // the answer has the failure as a diagnostic
		return message.Reply("", answer), nil
	}
	server.ServeHTTP(w, r)
}

func soapParameters(payload *xmltree.Element) (url.Values, error) {
	if payload == nil || !strings.HasSuffix(payload.Local, "Request") {
		return nil, fault.New(fault.BadRequest, "this is an SRU gateway; the Body must hold a searchRetrieveRequest or an explainRequest")
	}
	values := url.Values{}
	for _, parameter := range payload.Elements() {
		values.Add(parameter.Local, parameter.Trimmed())
	}
	values.Set("operation", strings.TrimSuffix(payload.Local, "Request"))
	if !values.Has("version") && payload.Space != sru.V12.Namespace().URI {
		values.Set("version", string(sru.V20))
	}
	return values, nil
}

// answer always returns a response. If there is a failure, before or here, it is in the response
// as a diagnostic, and is returned too.
func (g *gateway) answer(httpRequest *http.Request, r request, failure error) ([]byte, error) {
	response := sru.Response{Version: r.version}
	if problem := r.check(); failure == nil && problem != nil {
		response.Diagnostics = []sru.Diagnostic{*problem}
	} else if failure == nil && r.operation == operationSearch {
		response, failure = g.admit(httpRequest, r)
	}
	if failure != nil {
		response = sru.Response{Version: r.version, Diagnostics: []sru.Diagnostic{sru.DiagnosticOf(failure)}}
		// A fault's message may quote the query, so only its private cause is logged.
		if f := fault.From(failure); f.Unwrap() != nil && f.Code != fault.BadRequest && httpRequest.Context().Err() == nil {
			g.log.Warn("a search failed", "code", f.Code, "cause", f.Unwrap())
		}
	}
	number := 0
	if len(response.Diagnostics) > 0 {
		number = response.Diagnostics[0].Number
	}
	g.answered.WithLabelValues(strconv.Itoa(number)).Inc()
	if r.operation == operationExplain {
		return g.explain(r, response.Diagnostics), failure
	}
	return response.Bytes(), failure
}

// admit runs a search if there is room for it, as the user if the request names one.
func (g *gateway) admit(httpRequest *http.Request, r request) (response sru.Response, err error) {
	var user *account
	if name, password, ok := httpRequest.BasicAuth(); ok {
		if hop := (soap.Request{RemoteAddr: httpRequest.RemoteAddr, TLS: httpRequest.TLS}); !hop.Confidential(g.url) {
			return sru.Response{}, fault.New(fault.Denied, "this gateway takes a password only over HTTPS")
		}
		user = &account{name, password}
	}
	ctx, cancel := context.WithTimeout(edgeclient.OnBehalfOf(httpRequest.Context(), httpRequest.RemoteAddr), searchWait)
	defer cancel()
	err = g.load.Requests.Do(ctx, func() (err error) {
		response, err = g.searchRetrieve(ctx, r, user)
		return err
	})
	return response, err
}
