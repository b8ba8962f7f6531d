package srugateway

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/repository/sru"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// extension is the namespace of what the gateway adds to SRU.
var extension = xmltree.Namespace{Prefix: "ecl", URI: "urn:ecl:sru:1"}

// schema is a format in which records are returned.
type schema struct {
	name, uri, title string
	write            func(*eclv1.Record) []byte
}

// schemas has the default first.
var schemas = []schema{
	{"dc", "info:srw/schema/1/dc-v1.1", "Dublin Core", dublinCore},
	{"oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc/", "Dublin Core, as in OAI-PMH", records.DublinCore},
	{"lom", "http://ltsc.ieee.org/xsd/LOM", "IEEE Learning Object Metadata", records.LOM},
}

func dublinCore(record *eclv1.Record) []byte {
	var w xmltree.Writer
	w.Open(xmltree.Namespace{Prefix: "srw_dc", URI: "info:srw/schema/1/dc-schema"}, "dc")
	records.WriteDublinCore(&w, record)
	return w.Bytes()
}

// searchRetrieve returns an error for a failure of the client-edge. The rest are diagnostics.
func (g *gateway) searchRetrieve(ctx context.Context, r request, user *account) (sru.Response, error) {
	refuse := func(d *sru.Diagnostic) (sru.Response, error) {
		return sru.Response{Version: r.version, Diagnostics: []sru.Diagnostic{*d}}, nil
	}
	wanted := r.Get("recordSchema")
	format := slices.IndexFunc(schemas, func(s schema) bool { return wanted == "" || strings.EqualFold(wanted, s.name) || wanted == s.uri })
	if format < 0 {
		return refuse(diagnose(sru.UnknownSchema, wanted, "recordSchema must be dc, oai_dc or lom"))
	}
	search, problem := r.search(g.limits)
	if problem != nil {
		return refuse(problem)
	}
	if search.Providers = g.providers; g.wait > 0 {
		search.Wait = durationpb.New(g.wait)
	}
	found, err := g.sessions.search(ctx, user, search)
	if err != nil {
		return sru.Response{}, err
	}

	response := sru.Response{Version: r.version, Total: found.GetTotal(), Extra: statuses(found), Precision: precision(found)}
	for i, result := range found.GetResults() {
		response.Records = append(response.Records, sru.Record{
			Schema: schemas[format].uri, XML: schemas[format].write(result.GetRecord()), AsString: r.asString(),
			Position: int64(search.GetOffset()) + int64(i) + 1, Extra: sources(result),
		})
	}
	if problem = unanswered(found.GetProviders()); problem == nil && search.GetOffset() > 0 && int64(search.GetOffset()) >= found.GetTotal() {
		problem = diagnose(sru.PositionOutOfRange, r.Get("startRecord"), "there are %d records", found.GetTotal())
	}
	if problem != nil {
		response.Diagnostics = []sru.Diagnostic{*problem}
	}
	return response, nil
}

// unanswered returns a diagnostic if no provider answered, which must not look like an empty result.
// While any did, the others are reported only as extra data: some clients drop the records of a
// response that has a diagnostic.
func unanswered(providers []*eclv1.ProviderStatus) *sru.Diagnostic {
	number, reasons := sru.AuthenticationError, ""
	for _, p := range providers {
		switch p.GetStatus() {
		case eclv1.Status_STATUS_OK:
			return nil
		case eclv1.Status_STATUS_DENIED, eclv1.Status_STATUS_NEEDS_CREDENTIALS:
		default:
			number = sru.Unavailable
		}
		reasons += "; " + p.GetName() + ": " + p.GetMessage()
	}
	return diagnose(number, "", "no provider answered%.2000s", reasons)
}

func precision(found *eclv1.SearchResponse) string {
	switch {
	case found.GetEstimate():
		return "estimate"
	case found.GetLowerBound():
		return "minimum"
	}
	return "exact"
}

func statuses(found *eclv1.SearchResponse) []byte {
	var w xmltree.Writer
	w.Open(extension, "providers")
	w.Attr("partial", strconv.FormatBool(found.GetPartial()))
	for _, p := range found.GetProviders() {
		w.Open(extension, "provider")
		w.Attr("name", p.GetName())
		w.Attr("fullName", protocol.AnswererName(p))
		w.Attr("status", strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(p.GetStatus().String(), "STATUS_")), "_", "-"))
		w.Attr("total", strconv.FormatInt(p.GetTotal(), 10))
		w.Text(p.GetMessage())
		w.Close()
	}
	return w.Bytes()
}

func sources(result *eclv1.Result) []byte {
	var w xmltree.Writer
	w.Open(extension, "sources")
	for _, source := range result.GetSources() {
		w.Open(extension, "source")
		w.Attr("provider", source.GetProvider())
		w.Attr("id", source.GetRecordId())
		w.Attr("providerFullName", protocol.SourceName(source))
		w.Close()
	}
	return w.Bytes()
}
