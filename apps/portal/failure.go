package portal

import (
	"context"
	"errors"
	"math"
	"net/http"
	"strconv"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// refusal is a failure that the portal has words of its own for.
type refusal struct {
	status int
	key    string
	args   []any
}

func (r *refusal) Error() string { return r.key }

var (
	errNoPage    = &refusal{status: http.StatusNotFound, key: "error.no-page"}
	errStaleForm = &refusal{status: http.StatusForbidden, key: "error.stale-form"}
)

// problem is a failure, as a page tells of it.
type problem struct {
	status int
	Text   string
	// Detail is a service's own message, which is in English.
	Detail string
	Remedy *choice
}

// httpStatus is that of a page which shows the problem, or for nil has none.
func (p *problem) httpStatus() int {
	if p == nil {
		return http.StatusOK
	}
	return p.status
}

func (v *visit) explain(err error) *problem { return v.explainAt(v.query.Get("provider"), err) }

// explainAt also logs a failure that the operator should know of.
func (v *visit) explainAt(provider string, err error) *problem {
	if r, ok := errors.AsType[*refusal](err); ok {
		return &problem{status: r.status, Text: v.text(r.key, r.args...)}
	}
	f := fault.From(err)
	v.logFailure(f)
	if f.RetryAfter > 0 {
		v.w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(f.RetryAfter.Seconds()))))
	}
	switch f.Code {
	case fault.LimitExceeded:
		if key := "limit." + f.Limit; v.messages[key] != "" {
			return &problem{status: http.StatusBadRequest, Text: v.text(key), Detail: f.Message}
		}
		return &problem{status: http.StatusRequestEntityTooLarge, Text: v.text("error.too-large"), Detail: f.Message}
	case fault.BadRequest, fault.BadQuery, fault.Unsupported:
		return &problem{status: http.StatusBadRequest, Text: v.text("error.not-accepted"), Detail: f.Message}
	case fault.NotFound:
		return &problem{status: http.StatusNotFound, Text: v.text("error.not-found")}
	case fault.Conflict:
		return &problem{status: http.StatusConflict, Text: v.text("error.conflict"), Detail: f.Message}
	case fault.Denied:
		return v.denied(provider, f.MissingAttributes)
	case fault.NeedsCredentials:
		return v.needsCredentials(provider)
	case fault.Throttled:
		minutes := max(int64(math.Ceil(f.RetryAfter.Minutes())), 1)
		return &problem{status: http.StatusTooManyRequests, Text: v.count("error.throttled", minutes)}
	case fault.Unavailable, fault.Timeout:
		return &problem{status: http.StatusServiceUnavailable, Text: v.text("error.unavailable"), Detail: f.Message}
	default:
		return &problem{status: http.StatusBadGateway, Text: v.text("error.internal"), Detail: f.Message}
	}
}

// logFailure leaves out the user, their address and the fault's message, which may quote a query.
func (v *visit) logFailure(f *fault.Error) {
	if cause := f.Unwrap(); cause != nil && v.r.Context().Err() == nil && (f.Retryable() || f.Code == fault.Internal) {
		v.log.Warn("a request failed", "route", v.r.Pattern, "code", f.Code, "cause", cause)
	}
}

func (v *visit) denied(provider string, missing []string) *problem {
	p := &problem{status: http.StatusForbidden, Text: v.text("refused.policy")}
	if len(missing) > 0 {
		p.Text = v.text("refused.missing", v.attributeList(missing))
	} else if asked := v.catalogue.get(v.ctx)[provider].GetRequiredAttributes(); len(asked) > 0 {
		p.Text += " " + v.text("refused.judged-by", v.attributeList(asked))
	}
	if provider != "" {
		p.Remedy = &choice{Label: v.text("refused.see"), Address: repositoryAddress(provider) + "#learns"}
	}
	return p
}

func (v *visit) needsCredentials(provider string) *problem {
	if v.login.User == "" {
		return &problem{status: http.StatusForbidden, Text: v.text("refused.sign-in"), Remedy: &choice{Label: v.text("sign-in"), Address: signInAddress(v.here)}}
	}
	return &problem{
		status: http.StatusForbidden, Text: v.text("refused.account"),
		Remedy: &choice{Label: v.text("refused.give-account"), Address: repositoryAddress(provider) + "#account"},
	}
}

// loginEnded tells a login that has ended from a provider that wants an account: one fault serves both.
func (v *visit) loginEnded(err error) bool {
	if v.login.User == "" || !fault.Is(err, fault.NeedsCredentials) {
		return false
	}
	ctx, cancel := context.WithTimeout(v.ctx, edgeWait)
	defer cancel()
	_, err = v.session.FindProviders(ctx, &eclv1.FindProvidersRequest{Selected: true})
	return fault.Is(err, fault.NeedsCredentials)
}

func (v *visit) fail(err error) {
	if v.loginEnded(err) {
		v.dropLogin()
		v.leaveNotice("ended")
		_ = v.redirect(v.here)
		return
	}
	if err := v.showFailure(v.explain(err)); err != nil {
		v.log.Error("a page cannot be made", "route", v.r.Pattern, "cause", err)
		_ = v.send(http.StatusInternalServerError, "text/plain; charset=utf-8", []byte(v.text("error.internal")))
	}
}

func (v *visit) showFailure(p *problem) error {
	return v.render(p.status, "failure", struct {
		frame
		Problem *problem
	}{v.frame("", v.text("error.title")), p})
}
