package portal

import (
	"bytes"
	"encoding/csv"
	"mime"
	"net/http"
	"slices"
	"strings"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/records"
	"ecl.example/ecl/internal/search/words"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	mostExported = 1000
	// longestCell keeps an export small whatever a provider sends. Excel holds little more.
	longestCell = 8000
)

var exportColumns = []string{
	"title", "creators", "publisher", "date", "type", "level", "language", "licence", "subjects", "description", "link", "repositories", "record",
}

func (v *visit) mostExported() int { return min(mostExported, v.limits.PagingDepth) }

// export sends nothing until it has every row, so that a failure cannot pass for a short list.
func (v *visit) export() error {
	s, providers := readSearch(v.query), v.catalogue.get(v.ctx)
	v.here = s.address()
	file := bytes.NewBufferString("\ufeff") // how Excel knows UTF-8
	table := csv.NewWriter(file)
	// Excel splits at the separator of the reader's language.
	table.Comma, table.UseCRLF = rune(v.text("export.separator")[0]), true
	rows := [][]string{v.terms("field", exportColumns...)}

	var first []string
	name := v.text("export.file")
	for offset, most := 0, v.mostExported(); offset < most; offset += v.limits.PageSize {
		request := s.request(offset, min(v.limits.PageSize, most-offset))
		if err := v.check(request); err != nil {
			return err
		}
		found, err := v.session.Search(v.ctx, request, nil)
		if err != nil {
			return err
		}
		answered, failed := outcomes(found)
		if offset == 0 {
			first = answered
		}
		// Pages that were merged from different providers would skip some results and repeat others.
		if len(answered) == 0 || !slices.Equal(answered, first) {
			return &refusal{status: http.StatusServiceUnavailable, key: "export.failed"}
		}
		if failed {
			name = v.text("export.partial-file")
		}
		for _, result := range found.GetResults() {
			rows = append(rows, v.row(result, providers))
		}
		if len(found.GetResults()) < int(request.GetCount()) {
			break
		}
	}
	if err := table.WriteAll(rows); err != nil {
		return err
	}
	v.attach(name)
	return v.send(http.StatusOK, "text/csv; charset=utf-8", file.Bytes())
}

// outcomes returns the providers that answered, and whether one that might have answered did not.
func outcomes(found *eclv1.SearchResponse) (answered []string, failed bool) {
	for _, p := range found.GetProviders() {
		switch p.GetStatus() {
		case eclv1.Status_STATUS_OK:
			answered = append(answered, protocol.AnswererName(p))
		case eclv1.Status_STATUS_TIMEOUT, eclv1.Status_STATUS_ERROR:
			failed = true
		default:
		}
	}
	return answered, failed
}

func (v *visit) row(result *eclv1.Result, providers descriptions) []string {
	r, list := result.GetRecord(), func(values []string) string { return strings.Join(values, " | ") }
	var holders []string
	var page string
	for i, source := range result.GetSources() {
		holders = append(holders, providers.title(protocol.SourceName(source)))
		if i == 0 {
			page = v.absolute(recordAddress("/record", protocol.SourceName(source), source.GetRecordId()))
		}
	}
	cells := []string{
		r.GetTitle(), list(r.GetCreators()), r.GetPublisher(), r.GetDate(), list(v.terms("type", r.GetTypes()...)),
		list(v.terms("level", r.GetLevels()...)), list(v.terms("language", r.GetLanguages()...)), v.term("licence", r.GetLicence()),
		list(r.GetSubjects()), r.GetDescription(), r.GetLocation(), list(holders), page,
	}
	for i, cell := range cells {
		cells[i] = records.GuardCell(words.Truncate(strings.TrimSpace(cell), longestCell))
	}
	return cells
}

func (s *server) absolute(address string) string { return s.url.Scheme + "://" + s.url.Host + address }

func (v *visit) attach(fileName string) {
	v.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": fileName}))
}
