package portal

import (
	"net/http"
	"strconv"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/saml"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

var errNotYours = &refusal{status: http.StatusForbidden, key: "withdraw.not-yours"}

// offersWithdrawal goes by the provider's word. Where that is lacking, as from an older provider or
// client-edge, the one record known to be the user's is the one that they have just shared. To ask by
// a trial deletion could destroy a record in a repository that is careless of revisions.
func (v *visit) offersWithdrawal(response *eclv1.RequestResponse, justShared bool) bool {
	return v.login.User != "" && (response.GetMayChange() || response.MayChange == nil && justShared)
}

// forgetsSubmitter reports whether the provider will know the user only by a handle.
func (v *visit) forgetsSubmitter(provider string) bool {
	// If this fails, so will the submission, and that says why.
	disclosed, _ := v.session.Disclose(v.ctx, &eclv1.DiscloseRequest{Providers: []string{provider}})
	for _, d := range disclosed.GetDisclosures() {
		if d.GetCaller().GetHandle() != "" && saml.LastingID(d.GetCaller().GetAttributes()) == nil {
			return true
		}
	}
	return false
}

func (v *visit) withdrawPage() error {
	response, err := v.fetchWithoutPackage()
	switch {
	case err != nil:
	case response.MayChange == nil: // the provider will judge the record when the form is sent
		err = v.maySubmit(v.query.Get("provider"))
	case !response.GetMayChange():
		err = errNotYours
	}
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "withdraw", struct {
		frame
		Record           *eclv1.Record
		Repository, Back string
	}{
		v.frame("submit", v.text("withdraw.title")), response.GetRecord(),
		v.catalogue.get(v.ctx).title(v.query.Get("provider")), ownPage(link("/record", v.query)),
	})
}

func (v *visit) withdraw() error {
	revision, err := strconv.ParseUint(v.form.Get("revision"), 10, 64)
	if err != nil {
		return errStaleForm
	}
	_, err = v.submit(v.ctx, &eclv1.SubmitRequest{
		Action: eclv1.SubmitAction_SUBMIT_ACTION_DELETE, Provider: v.query.Get("provider"), Id: v.query.Get("id"), Revision: revision,
	}, nil)
	if fault.Is(err, fault.Denied) && len(fault.From(err).MissingAttributes) == 0 {
		return errNotYours
	} else if err != nil {
		return err
	}
	v.leaveNotice("withdrawn")
	return v.redirect("/submit")
}
