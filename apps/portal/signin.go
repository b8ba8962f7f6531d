package portal

import (
	"net/http"
	"net/url"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

func signInAddress(next string) string {
	if next = afterSignIn(next); next == "/" {
		return "/sign-in"
	}
	return link("/sign-in", url.Values{"next": {next}})
}

func afterSignIn(next string) string {
	if next = ownPage(next); strings.HasPrefix(next, "/sign-in") {
		return "/"
	}
	return next
}

func (s *server) takesPasswords() bool { return s.campus == nil || !s.campus.Only }

func (v *visit) signInPage() error {
	if v.login.User != "" {
		return v.redirect(afterSignIn(v.query.Get("next")))
	}
	return v.showSignIn(afterSignIn(v.query.Get("next")), nil)
}

func (v *visit) showSignIn(next string, refused *problem) error {
	if v.login.FormToken == "" {
		v.keepLogin(login{})
	}
	v.here = signInAddress(next)
	p := struct {
		frame
		Passwords        bool
		Campus, Username string
		Problem          *problem
	}{frame: v.frame("sign-in", v.text("sign-in")), Passwords: v.takesPasswords(), Username: v.form.Get("username"), Problem: refused}
	if v.campus != nil {
		p.Campus = link("/sign-on", url.Values{"next": {next}})
	}
	return v.render(refused.httpStatus(), "sign-in", p)
}

func (v *visit) signIn() error {
	if !v.takesPasswords() {
		return errNoPage
	}
	next := afterSignIn(v.query.Get("next"))
	credentials := &eclv1.EdgeServiceLoginRequest{User: strings.TrimSpace(v.form.Get("username")), Password: v.form.Get("password")}
	if credentials.User == "" || credentials.Password == "" {
		return v.showSignIn(next, &problem{status: http.StatusBadRequest, Text: v.text("sign-in.incomplete")})
	}
	switch err := v.admit(credentials); {
	case err == nil:
		return v.redirect(next)
	case fault.Is(err, fault.FailedAuthentication):
		return v.showSignIn(next, &problem{status: http.StatusForbidden, Text: v.text("sign-in.wrong")})
	default:
		return v.showSignIn(next, v.explainSignIn(err))
	}
}

func (v *visit) explainSignIn(err error) *problem {
	if f := fault.From(err); !f.Retryable() && f.Code != fault.Internal {
		return &problem{status: http.StatusForbidden, Text: v.text("sign-in.refused"), Detail: f.Message}
	}
	return v.explain(err)
}

// admit replaces the visitor's login, if there is one, with a new one.
func (v *visit) admit(credentials *eclv1.EdgeServiceLoginRequest) error {
	edge, campus := v.edge, credentials.GetSamlResponse() != nil
	if !campus {
		edge.Device = v.device()
	}
	granted, err := edge.Login(v.ctx, credentials)
	if err != nil {
		return err
	}
	if v.login.Token != "" {
		_ = v.session.Logout(v.ctx) // else it ends by itself
	}
	v.keepLogin(login{User: granted.GetUser(), Token: granted.GetToken(), Campus: campus})
	if !campus {
		v.keepDevice(edge.Device)
	}
	return nil
}

// signOut clears the browser even if the client-edge is away, since the user may be leaving a shared computer.
func (v *visit) signOut() error {
	if err := v.session.Logout(v.ctx); err != nil {
		v.logFailure(fault.From(err))
	}
	notice := "signed-out"
	if v.login.Campus {
		notice = "signed-out-campus"
	}
	v.dropLogin()
	v.leaveNotice(notice)
	return v.redirect("/")
}
