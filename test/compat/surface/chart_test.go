//go:build compat

package surface

import "testing"

func TestChartValues(t *testing.T) { sinceEachRelease(t, compareValues) }

func TestChartSchema(t *testing.T) { sinceEachRelease(t, compareValuesSchema) }

func TestChartRendersReleasedValues(t *testing.T) { sinceEachRelease(t, compareRendering) }

func TestChartValueEdits(t *testing.T) {
	tryEdits(t, read(t, "testdata/chart.txtar"), ofArchives(compareValues), []edit{
		{"key removed", "replicas: 2", "", "values.yaml: ca.replicas is gone", "replicas: 2, expose: cluster"},
		{"type changed", "replicas: 2", "replicas: two", "ca.replicas was (int) and is now (string)", "replicas: 3"},
	})
}

func TestChartSchemaEdits(t *testing.T) {
	const directory = `"directory": {"type": "object"}`
	tryEdits(t, read(t, "testdata/chart.txtar"), ofArchives(compareValuesSchema), []edit{
		{"key removed", directory, `"ldap": {}`, "$.directory is gone", directory + `, "ldap": {"type": "object", "required": ["url"]}`},
		{"shared key removed", `"expose"`, `"exposure"`, "$.providers.*.expose is gone", `"new": {}, "expose"`},
		{"type changed", `"type": "object"`, `"type": "array"`, `$.directory now has the type "array"`, `"type": ["object", "array"]`},
		{"item's type changed", `{"type": "string"}`, `{"type": "object"}`, `$.secrets[] now has the type "object"`, "{}"},
		{"enum narrowed", `, "cluster"`, "", `$.ca.expose now has the enum "ingress" (released: has the enum "ingress" or "cluster")`, `, "cluster", "none"`},
		{"bound narrowed", `"minimum": 1`, `"minimum": 2`, "$.ca.replicas now has minimum 2", `"minimum": 0`},
		{"pattern changed", `, "pattern": "^https:"`, `, "pattern": "^https://a"`, "$.url now has the pattern", ""},
		{"newly required", `["url"]`, `["url", "ca"]`, `$ now requires "ca"`, "[]"},
		{"object closed", `"type": "object"`,
			`"type": "object", "additionalProperties": false`, "$.directory now refuses additionalProperties",
			`"type": "object", "additionalProperties": true`},
		{"free key limited", `"type": "object"`,
			`"properties": {"file": {"type": "string"}}`, `$.directory.file now has the type "string"`,
			`"properties": {"file": {"description": "The users."}}`},
		{"unknown keyword", `"type": "object"`, `"oneOf": []`, `does not understand "oneOf"`, `"title": "Users"`},
	})
}

func TestChartRenderingEdits(t *testing.T) {
	tryEdits(t, read(t, "testdata/chart.txtar"), ofArchives(compareRendering), []edit{
		{"template requires a value", ".Values.url }}",
			`.Values.member }}`, "the chart no longer renders trial.yaml",
			`.Values.url }} {{ .Values.member | default "none" }}`},
		// This changes the default together with the template's minimum.
		{"released default refused", " 2}", " 3}", "the chart no longer renders values.yaml with trial.yaml", " 1}"},
	})
}
