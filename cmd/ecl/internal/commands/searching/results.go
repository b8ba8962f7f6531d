package searching

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protojson"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/protocol"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// summaryLength keeps a result's description to about one line.
const summaryLength = 110

// PrintSearch writes a page of results that starts at offset, and each provider's status.
func PrintSearch(con *console.Console, page *eclv1.SearchResponse, offset int) error {
	fmt.Fprintln(con.Out, headline(page, offset))
	for i, result := range page.GetResults() {
		printResult(con, offset+i+1, result)
	}
	if len(page.GetFacets()) > 0 {
		fmt.Fprintln(con.Out)
		if err := con.PrintTable(facetRows(page.GetFacets())); err != nil {
			return err
		}
	}
	fmt.Fprintln(con.Out)
	rows := [][]string{{"PROVIDER", "STATUS", "RESULTS", ""}}
	for _, p := range page.GetProviders() {
		total := "-"
		if p.GetStatus() == eclv1.Status_STATUS_OK {
			total = strconv.FormatInt(p.GetTotal(), 10)
		}
		rows = append(rows, []string{p.GetName(), protocol.StatusName(p.GetStatus()), total, p.GetMessage()})
	}
	return con.PrintTable(rows)
}

func headline(page *eclv1.SearchResponse, offset int) string {
	line := counted(page.GetTotal(), "result")
	switch {
	case page.GetEstimate():
		line = "About " + line
	case page.GetLowerBound():
		line = "At least " + line
	}
	if shown := len(page.GetResults()); shown > 0 && int64(shown) < page.GetTotal() {
		line += fmt.Sprintf(", showing %d to %d", offset+1, offset+shown)
	}
	if page.GetPartial() {
		line += " (partial: not every provider gave results)"
	}
	return line
}

func counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func printResult(con *console.Console, rank int, result *eclv1.Result) {
	record := result.GetRecord()
	facts := slices.Concat(record.GetTypes(), record.GetLanguages(), []string{record.GetDate(), record.GetLicence()})
	var sources []string
	for _, source := range result.GetSources() {
		sources = append(sources, source.GetProvider())
	}
	fmt.Fprintf(con.Out, "\n%3d. %s  [%s]\n", rank, console.Printable(cmp.Or(record.GetTitle(), "(no title)")), console.Printable(strings.Join(sources, ", ")))
	place := []string{record.GetLocation()}
	if record.GetId() != record.GetLocation() {
		place = append(place, "id "+record.GetId())
	}
	for _, line := range []string{summary(result), joinPresent(facts), joinPresent(place)} {
		if line != "" {
			fmt.Fprintln(con.Out, "    ", console.Printable(line))
		}
	}
}

// summary prefers the passage of the description that matched.
func summary(result *eclv1.Result) string {
	var passage strings.Builder
	for _, highlight := range result.GetHighlights() {
		if highlight.GetField() == "description" && passage.Len() == 0 {
			for _, span := range highlight.GetSpans() {
				passage.WriteString(span.GetText())
			}
		}
	}
	text := []rune(cmp.Or(passage.String(), result.GetRecord().GetDescription()))
	if len(text) <= summaryLength {
		return string(text)
	}
	cut := string(text[:summaryLength])
	if space := strings.LastIndexByte(cut, ' '); space > 0 {
		cut = cut[:space]
	}
	return cut + "…"
}

func joinPresent(parts []string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}

func facetRows(facets []*eclv1.Facet) [][]string {
	rows := [][]string{{"FACET", "VALUES"}}
	for _, facet := range facets {
		var values []string
		for _, value := range facet.GetValues() {
			values = append(values, fmt.Sprintf("%s (%d)", value.GetValue(), value.GetCount()))
		}
		rows = append(rows, []string{facet.GetField(), strings.Join(values, ", ")})
	}
	return rows
}

func printSearchJSON(con *console.Console, page *eclv1.SearchResponse) error {
	results, providers, facets := []console.Object{}, []console.Object{}, console.Object{}
	for _, result := range page.GetResults() {
		fields, err := recordJSON(result.GetRecord())
		if err != nil {
			return err
		}
		names, fullNames, ids := []string{}, []string{}, console.Object{}
		for _, source := range result.GetSources() {
			names, fullNames = append(names, source.GetProvider()), append(fullNames, protocol.SourceName(source))
			ids[source.GetProvider()] = source.GetRecordId()
		}
		fields["score"], fields["providers"], fields["full_names"], fields["ids"] = result.GetScore(), names, fullNames, ids
		results = append(results, fields)
	}
	for _, p := range page.GetProviders() {
		providers = append(providers, console.Object{
			"name": p.GetName(), "full_name": protocol.AnswererName(p), "status": protocol.StatusName(p.GetStatus()), "total": p.GetTotal(),
			"message": p.GetMessage(), "missing_attributes": console.List(p.GetMissingAttributes()), "signup_url": p.GetSignupUrl(),
		})
	}
	for _, facet := range page.GetFacets() {
		counts := []console.Object{}
		for _, value := range facet.GetValues() {
			counts = append(counts, console.Object{"value": value.GetValue(), "count": value.GetCount()})
		}
		facets[facet.GetField()] = counts
	}
	return con.PrintJSON(console.Object{
		"total": page.GetTotal(), "lower_bound": page.GetLowerBound(), "estimate": page.GetEstimate(), "partial": page.GetPartial(),
		"results": results, "providers": providers, "facets": facets,
	})
}

// recordJSON gives the fields that are set, under their names in record.proto.
func recordJSON(record *eclv1.Record) (console.Object, error) {
	data, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(record)
	if err != nil {
		return nil, err
	}
	fields := console.Object{"id": "", "title": ""}
	err = json.Unmarshal(data, &fields)
	fields["revision"] = record.GetRevision() // protojson would quote it
	return fields, err
}
