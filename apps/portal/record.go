package portal

import (
	"cmp"
	"io"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// opaque is the type of whatever a provider sent: a browser must save it, and never show it as our page.
const opaque = "application/octet-stream"

func recordAddress(path, provider, id string) string {
	return link(path, url.Values{"provider": {provider}, "id": {id}})
}

type recordPage struct {
	frame
	Record       *eclv1.Record
	TextLanguage string
	Byline       string
	Repository   choice
	// Open is nil if the record's location is not on the web.
	Open, Download     *choice
	Licence            *licence
	Rights             string
	Subjects           []choice
	Facts              []fact
	Metadata, Withdraw string
	// Results is the search that led here, if one did.
	Results string
}

type fact struct {
	Label  string
	Values []string
}

type licence struct {
	Name, Address string
	Terms         []string
}

// fetch asks for the record that the address names.
func (v *visit) fetch(withPackage bool) (*eclv1.RequestResponse, io.ReadCloser, error) {
	provider, id := v.query.Get("provider"), v.query.Get("id")
	if provider == "" || id == "" {
		return nil, nil, errNoPage
	}
	return v.session.Request(v.ctx, &eclv1.RequestRequest{Provider: provider, Id: id, Package: withPackage})
}

func (v *visit) fetchWithoutPackage() (*eclv1.RequestResponse, error) {
	response, content, err := v.fetch(false)
	if content != nil { // it was not asked for
		_ = content.Close()
	}
	return response, err
}

func (v *visit) fetchRecord() (*eclv1.Record, error) {
	response, err := v.fetchWithoutPackage()
	return response.GetRecord(), err
}

func (v *visit) record() error {
	response, err := v.fetchWithoutPackage()
	if err != nil {
		return err
	}
	r, provider, providers := response.GetRecord(), v.query.Get("provider"), v.catalogue.get(v.ctx)
	address := func(path string) string { return recordAddress(path, provider, v.query.Get("id")) }
	p := recordPage{
		frame: v.frame("", v.titleOf(r)), Record: r, TextLanguage: languageOf(r.GetTextLanguage()), Byline: byline(r),
		Repository: choice{Label: providers.title(provider), Address: repositoryAddress(provider)},
		Open:       webLink(r.GetLocation()), Licence: v.licence(r.GetLicence()), Facts: v.facts(r),
	}
	// The publisher's own link is better than ours: it may be to one country's version of the licence.
	if rights, terms := r.GetRights(), webLink(r.GetRights()); terms != nil && !strings.Contains(rights, " ") {
		p.Licence = cmp.Or(p.Licence, &licence{Name: terms.Label})
		p.Licence.Address = terms.Address
	} else if rights != r.GetLicence() {
		p.Rights = rights
	}
	if from, ours := strings.CutPrefix(v.r.Referer(), v.absolute("")); ours && strings.HasPrefix(from, "/search?") {
		p.Results = ownPage(from)
	}
	if r.GetPackage() != nil {
		p.Download = &choice{Label: v.size(r.GetPackage().GetSize()), Address: address("/record/package")}
	}
	if len(r.GetOriginal().GetContent()) > 0 {
		p.Metadata = address("/record/metadata")
	}
	if v.offersWithdrawal(response, p.Notice == v.text("notice.submitted")) {
		p.Withdraw = address("/withdraw")
	}
	for _, subject := range r.GetSubjects() {
		p.Subjects = append(p.Subjects, choice{Label: subject, Address: search{"q": {phrase(subject)}}.address()})
	}
	return v.render(http.StatusOK, "record", p)
}

// phrase returns the query for exactly these words, whatever operators they hold.
func phrase(text string) string {
	return `"` + strings.Join(strings.FieldsFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(`"*“”„«»「」`, r)
	}), " ") + `"`
}

func (v *visit) facts(r *eclv1.Record) (all []fact) {
	add := func(field string, values ...string) {
		if values = slices.DeleteFunc(slices.Clone(values), func(value string) bool { return value == "" }); len(values) > 0 {
			all = append(all, fact{v.text("field." + field), values})
		}
	}
	add("other-titles", r.GetOtherTitles()...)
	add("creators", r.GetCreators()...)
	add("publisher", r.GetPublisher())
	add("date", v.date(r.GetDate()))
	add("type", v.terms("type", r.GetTypes()...)...)
	add("level", v.terms("level", r.GetLevels()...)...)
	add("audience", v.terms("audience", r.GetAudiences()...)...)
	add("age", r.GetAgeRange())
	add("time", v.duration(r.GetLearningTime()))
	add("difficulty", v.term("difficulty", r.GetDifficulty()))
	add("interactivity", v.term("interactivity", r.GetInteractivity()))
	add("language", v.terms("language", r.GetLanguages()...)...)
	add("format", r.GetFormats()...)
	if webLink(r.GetLocation()) == nil {
		add("location", r.GetLocation())
	}
	add("identifiers", r.GetIdentifiers()...)
	return all
}

var commonsLicence = regexp.MustCompile(`^CC (BY(?:-NC)?(?:-SA|-ND)?)(?: (\d\.\d))?$`)

// licence says in a teacher's words what a well-known licence allows.
func (l *locale) licence(name string) *licence {
	if name == "" {
		return nil
	}
	found := &licence{Name: l.term("licence", name)}
	match := commonsLicence.FindStringSubmatch(name)
	switch {
	case name == "CC0 1.0":
		found.Address, found.Terms = "https://creativecommons.org/publicdomain/zero/1.0/", l.terms("allows", "anything")
	case name == "Public domain":
		found.Terms = l.terms("allows", "anything")
	case match != nil:
		elements, right := strings.ToLower(match[1]), "adapt"
		if strings.HasSuffix(elements, "-nd") {
			right = "copy"
		}
		found.Terms = l.terms("allows", append([]string{right}, strings.Split(elements, "-")...)...)
		if version := match[2]; version != "" {
			found.Address = "https://creativecommons.org/licenses/" + elements + "/" + version + "/"
		}
	}
	return found
}

func (v *visit) downloadMetadata() error {
	v.here = ownPage(link("/record", v.query))
	r, err := v.fetchRecord()
	if err != nil {
		return err
	}
	original, extension := r.GetOriginal(), ".txt"
	if len(original.GetContent()) == 0 {
		return errNoPage
	}
	for _, kind := range []string{"xml", "json", "csv"} {
		if strings.Contains(original.GetMediaType(), kind) {
			extension = "." + kind
		}
	}
	v.attach(fileName(r.GetTitle(), extension))
	return v.send(http.StatusOK, opaque, original.GetContent())
}

func (v *visit) downloadPackage() error {
	v.here = ownPage(link("/record", v.query))
	return v.downloads.Do(v.ctx, func() error {
		response, content, err := v.fetch(true)
		if err != nil {
			return err
		}
		if content == nil {
			return errNoPage
		}
		defer content.Close()
		r := response.GetRecord()
		// A provider may not choose a name that a computer would run.
		name := cmp.Or(r.GetPackage().GetFileName(), r.GetTitle()+".zip")
		extension := ".zip"
		if strings.EqualFold(path.Ext(name), ".imscc") {
			extension = ".imscc"
		}
		v.attach(fileName(strings.TrimSuffix(name, path.Ext(name)), extension))
		// No length is sent: the digest is checked after the last byte, and must still be able to spoil the download.
		if v.begin(http.StatusOK, opaque); v.r.Method == http.MethodHead {
			return nil
		}
		if _, err := io.Copy(v.out, content); err != nil {
			v.logFailure(fault.Wrap(err, fault.Unavailable, "a download was cut short"))
			panic(http.ErrAbortHandler)
		}
		return nil
	})
}

func fileName(stem, extension string) string {
	const longest = 80
	parts := strings.FieldsFunc(words.Truncate(stem, longest), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) })
	return cmp.Or(strings.Join(parts, "-"), "record") + extension
}
