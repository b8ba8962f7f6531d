package portal

import (
	"context"
	"crypto/rand"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/collate"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/records"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	inquiryWait       = 20 * time.Second
	inquiriesTogether = 16
)

// menus are the values that the form offers. Types are all those that have a message.
var menus = map[string][]string{
	"level":    {"preschool", "primary education", "secondary education", "higher education", "training", "adult education"},
	"language": {"ar", "de", "en", "es", "fr", "it", "ja", "ko", "nl", "pt", "ru", "zh"},
	"licence": {
		"CC BY 4.0", "CC BY-SA 4.0", "CC BY-NC 4.0", "CC BY-NC-SA 4.0", "CC BY-ND 4.0", "CC BY-NC-ND 4.0", "CC0 1.0", "All rights reserved",
	},
}

func submitAddress(path, provider string) string {
	return link(path, url.Values{"provider": {provider}})
}

func takesSubmissions(d *eclv1.ProviderDescription) bool {
	return slices.Contains(d.GetOperations(), eclv1.Operation_OPERATION_SUBMIT)
}

func isOpen(d *eclv1.ProviderDescription) bool {
	return d.GetProfile() == eclv1.Profile_PROFILE_ANONYMOUS
}

func (v *visit) submit(ctx context.Context, request *eclv1.SubmitRequest, content io.ReadSeeker) (*eclv1.SubmitResponse, error) {
	request, err := protocol.CompleteSubmission(request, content)
	if err != nil {
		return nil, err
	}
	return v.session.Submit(ctx, request, content)
}

// maySubmit finds out before the user fills in a form or sends a large file. A policy is private,
// so it submits nothing: a provider judges the caller first, and only then finds the request empty.
func (v *visit) maySubmit(provider string) error {
	if provider == "" {
		return errNoPage
	}
	ctx, cancel := context.WithTimeout(v.ctx, inquiryWait)
	defer cancel()
	_, err := v.submit(ctx, &eclv1.SubmitRequest{Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Provider: provider}, nil)
	if fault.Is(err, fault.BadRequest) {
		return nil
	}
	return err
}

// destination is a provider, and what keeps the user from submitting to it, if anything.
type destination struct {
	Card    card
	Address string
	Problem *problem
}

func (v *visit) submitPage() error {
	if provider := v.query.Get("provider"); provider != "" {
		if err := v.maySubmit(provider); err != nil {
			return err
		}
		return v.showSubmitForms(nil)
	}
	cards, err := v.cards(&eclv1.FindProvidersRequest{Selected: true})
	if err != nil {
		return err
	}
	cards = slices.DeleteFunc(cards, func(c card) bool { return !takesSubmissions(c.GetDescription()) })
	refusals := make([]error, len(cards))
	var inquiries errgroup.Group
	inquiries.SetLimit(inquiriesTogether)
	for i, c := range cards {
		inquiries.Go(func() error { refusals[i] = v.maySubmit(c.FullName); return nil })
	}
	_ = inquiries.Wait() // each has its own outcome
	var open, closed []destination
	for i, c := range cards {
		if d := (destination{Card: c, Address: submitAddress("/submit", c.FullName)}); refusals[i] == nil {
			open = append(open, d)
		} else if !isOpen(c.GetDescription()) { // which refuses everyone alike
			d.Problem = v.explainAt(c.FullName, refusals[i])
			closed = append(closed, d)
		}
	}
	return v.render(http.StatusOK, "destinations", struct {
		frame
		Destinations []destination
	}{v.frame("submit", v.text("submit.title")), append(open, closed...)})
}

type menu struct {
	Name, Label string
	Options     []choice
}

// showSubmitForms keeps all that was typed.
func (v *visit) showSubmitForms(refused *problem) error {
	provider := v.query.Get("provider")
	v.here = submitAddress("/submit", provider)
	p := struct {
		frame
		Form               url.Values
		Menus              []menu
		Submission, Upload string
		Largest            int64
		LargestText        string
		Forgets            bool
		Problem            *problem
	}{
		frame: v.frame("submit", v.text("submit.to", v.catalogue.get(v.ctx).title(provider))), Form: v.form,
		Submission: v.submission(), Upload: submitAddress("/submit/file", provider),
		Largest: int64(v.limits.Package), LargestText: v.size(int64(v.limits.Package)), Problem: refused,
		Forgets: v.forgetsSubmitter(provider),
	}
	for _, field := range []string{"type", "level", "language", "licence"} {
		p.Menus = append(p.Menus, v.menu(field))
	}
	return v.render(refused.httpStatus(), "submit", p)
}

func (v *visit) menu(field string) menu {
	m, values := menu{Name: field, Label: v.text("field." + field)}, menus[field]
	if values == nil {
		for key := range v.messages {
			if value, ok := strings.CutPrefix(key, field+"."); ok {
				values = append(values, value)
			}
		}
	}
	for _, value := range values {
		m.Options = append(m.Options, choice{Label: v.term(field, value), Value: value, Chosen: value == v.form.Get(field)})
	}
	if field == "type" || field == "language" {
		order := collate.New(v.tag)
		slices.SortFunc(m.Options, func(a, b choice) int { return order.CompareString(a.Label, b.Label) })
	}
	return m
}

// submission names one filling-in of the form, so that sending it twice saves one record.
func (v *visit) submission() string {
	const longest = 64
	if id := v.form.Get("submission"); id != "" && len(id) <= longest {
		return id
	}
	return rand.Text()
}

// submitDescription shows the form again after any failure, even a sign-in that has ended, since
// it may have taken long to fill in.
func (v *visit) submitDescription() error {
	if err := v.checkOrigin(); err != nil {
		return err
	}
	if err := v.readForm(maxForm); err != nil {
		return err
	}
	err := page(func(v *visit) error {
		if err := v.checkSubmitter(); err != nil {
			return err
		}
		record, err := v.describedRecord()
		if err != nil {
			return err
		}
		return v.save(&eclv1.SubmitRequest{Original: &eclv1.Original{Content: records.LOM(record)}}, nil)
	})(v)
	if err != nil {
		return v.showSubmitForms(v.explainSubmit(err))
	}
	return nil
}

var errSignedOut = &refusal{status: http.StatusForbidden, key: "submit.signed-out"}

func (v *visit) checkSubmitter() error {
	if v.login.User == "" {
		return errSignedOut
	}
	if v.checkFormToken() != nil {
		return &refusal{status: http.StatusForbidden, key: "submit.again"}
	}
	return nil
}

func (v *visit) explainSubmit(err error) *problem {
	if v.loginEnded(err) {
		v.dropLogin()
		err = errSignedOut
	}
	return v.explain(err)
}

func (v *visit) describedRecord() (*eclv1.Record, error) {
	field := func(name string) string { return strings.TrimSpace(strings.ReplaceAll(v.form.Get(name), "\r\n", "\n")) }
	list := func(name, separators string) (values []string) {
		for value := range strings.FieldsFuncSeq(field(name), func(r rune) bool { return strings.ContainsRune(separators, r) }) {
			if value = strings.TrimSpace(value); value != "" {
				values = append(values, value)
			}
		}
		return values
	}
	if field("title") == "" {
		return nil, &refusal{status: http.StatusBadRequest, key: "submit.no-title"}
	}
	location := webLink(field("link"))
	if location == nil {
		return nil, &refusal{status: http.StatusBadRequest, key: "submit.no-link"}
	}
	return &eclv1.Record{
		Title: field("title"), Description: field("description"), Location: location.Address,
		Creators: list("creators", ";"), Subjects: list("subjects", ",;"), Types: list("type", ""), Levels: list("level", ""),
		Languages: list("language", ""), TextLanguage: field("language"), Licence: field("licence"),
	}, nil
}
