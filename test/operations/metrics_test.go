package operations

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/test/testkit"
)

var (
	samplePattern = regexp.MustCompile(`(?m)^(\w+)(\{.*\})? `)
	labelPattern  = regexp.MustCompile(`(\w+)(?:=~|!~|!=|=)"`)
	// The parts of PromQL: lists of labels, ranges, and a name with what follows it.
	groupingPattern = regexp.MustCompile(`\b(?:by|without|on|ignoring) ?\(([^)]*)\)`)
	rangePattern    = regexp.MustCompile(`\[[^\]]*\]`)
	selectorPattern = regexp.MustCompile(`\b([a-zA-Z_]\w*)(\{[^}]*\}|\()?`)
	// templatePattern finds a label in an alert's summary or in a panel's legend.
	templatePattern = regexp.MustCompile(`\{\{ ?(?:\$labels\.)?(\w+) ?\}\}`)
)

// live has the labels of each metric that was scraped.
type live map[string][]string

func (o observed) live() live {
	metrics := live{}
	for _, scrape := range o.scrapes {
		for _, sample := range samplePattern.FindAllStringSubmatch(scrape, -1) {
			metrics[sample[1]] = append(captured(labelPattern, sample[2]), "job", "instance", "namespace") // which Prometheus adds
		}
	}
	return metrics
}

func captured(pattern *regexp.Regexp, text string) (found []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// unknown returns the metrics and labels, of an expression and the text that shows it, that no service has.
func (l live) unknown(expression, text string) (names []string) {
	shared := slices.Concat(captured(templatePattern, text), strings.Fields(strings.ReplaceAll(strings.Join(captured(groupingPattern, expression), " "), ",", " ")))
	bare := rangePattern.ReplaceAllString(groupingPattern.ReplaceAllString(expression, ""), "")
	for _, selector := range selectorPattern.FindAllStringSubmatch(bare, -1) {
		name := selector[1]
		if selector[2] == "(" || slices.Contains([]string{"and", "or", "unless", "sum", "min", "max"}, name) {
			continue
		}
		if l[name] == nil {
			names = append(names, name)
			continue
		}
		for _, label := range slices.Concat(shared, captured(labelPattern, selector[2])) {
			if !slices.Contains(l[name], label) {
				names = append(names, name+"{"+label+"}")
			}
		}
	}
	return names
}

func readFile(t *testing.T, path string) []byte {
	data, err := os.ReadFile(filepath.Join(testkit.Root(), path))
	testkit.Must(t, err)
	return data
}

func (o observed) namesAreLive(t *testing.T) {
	metrics, manual := o.live(), string(readFile(t, "docs/operations.md"))
	testkit.Equal(t, "mistakes", metrics.unknown(`sum by (cod) (rate(ecl_requests_total{op="x"}[5m])) / ecl_redy`, "{{ $labels.jab }}"),
		[]string{"ecl_requests_total{jab}", "ecl_requests_total{cod}", "ecl_requests_total{op}", "ecl_redy"})

	var rules struct {
		Groups []struct {
			Rules []struct {
				Alert, Expr string
				Annotations struct{ Summary string }
			}
		}
	}
	testkit.Must(t, yaml.Unmarshal(readFile(t, "deploy/k8s/ecl/files/alerts.yaml"), &rules))
	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr, LegendFormat string }
		}
	}
	testkit.Must(t, json.Unmarshal(readFile(t, "deploy/k8s/ecl/files/dashboard.json"), &dashboard))
	testkit.Equal(t, "there are rules and panels", len(rules.Groups[0].Rules) > 0 && len(dashboard.Panels) > 0, true)

	for _, group := range rules.Groups {
		for _, rule := range group.Rules {
			testkit.Equal(t, rule.Alert, metrics.unknown(rule.Expr, rule.Annotations.Summary), nil)
			testkit.Equal(t, rule.Alert+" is in the manual", strings.Contains(manual, "`"+rule.Alert+"`"), true)
		}
	}
	for _, panel := range dashboard.Panels {
		testkit.Equal(t, panel.Title+" has a query", len(panel.Targets) > 0 && panel.Targets[0].Expr != "", true)
		for _, target := range panel.Targets {
			testkit.Equal(t, panel.Title, metrics.unknown(target.Expr, target.LegendFormat), nil)
		}
	}

	// The manual lists exactly the services' own metrics.
	var scraped []string
	for _, scrape := range o.scrapes {
		scraped = append(scraped, captured(regexp.MustCompile(`(?m)^# TYPE (ecl_\w+)`), scrape)...)
	}
	set := func(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
	_, table, _ := strings.Cut(manual, "\n## Metrics")
	testkit.Equal(t, "the manual's metrics", set(captured(regexp.MustCompile("`(ecl_\\w+)"), table)), set(scraped))
}
