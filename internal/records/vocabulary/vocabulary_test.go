package vocabulary

import "testing"

func TestNormalForms(t *testing.T) {
	for name, test := range map[string]struct {
		normal func(string) string
		cases  map[string]string
	}{
		"language": {Language, map[string]string{
			"en-US": "en", "fr_CA": "fr", "ger": "de", "spa": "es", "Français": "fr", "English (UK)": "en", "ＥＮ": "en", "gsw": "gsw",
			"x-none": "", "und": "", "other": "", "n/a": "", "not given": "",
		}},
		"date": {Date, map[string]string{
			"2024": "2024", "2024-03": "2024-03", "2024/3/5 10:00": "2024-03-05", "2024年3月5日": "2024-03-05", "20240305T1000": "2024-03-05",
			"25/03/2024": "2024-03-25", "03/25/2024": "2024-03-25", "5.3.2024": "2024-03-05", "05/03/2024": "2024", "03/2024": "2024-03",
			"March 5, 2024": "2024-03-05", "5th March 2024": "2024-03-05", "Tue, 05 Mar 2024 10:00:00 GMT": "2024-03-05", "août 2019": "2019-08", "c. 1998": "1998",
			"2019-2020": "2019", "2023-02-30": "2023-02", "0000-00-00": "", "soon": "",
		}},
		"licence": {Licence, map[string]string{
			"http://creativecommons.org/licenses/by-nc-nd/2.5/ca/deed.fr": "CC BY-NC-ND 2.5", "cc-by-sa-40": "CC BY-SA 4.0", "CC_BY": "CC BY",
			"Creative Commons Attribution-NonCommercial-ShareAlike 4.0": "CC BY-NC-SA 4.0", "Attribution-NoDerivs": "CC BY-ND",
			"creative commons: reconocimiento - compartir igual": "CC BY-SA", "https://creativecommons.org/publicdomain/zero/1.0/": "CC0 1.0",
			"© 2020, tous droits réservés": "All rights reserved", "This work is not in the public domain": "", "Written by MIT": "", "yes": "",
			"Licensed by the college under a Creative Commons licence": "",
		}},
		"type": {Type, map[string]string{
			"MovingImage": "video", "info:eu-repo/semantics/doctoralThesis": "thesis", "http://purl.org/dcmitype/Text": "text",
			"Lesson Plans": "lesson plan", "Field Trip": "field trip", "http://purl.org/coar/resource_type/c_6501": "", "Other": "",
		}},
		"level":    {Level, map[string]string{"Grade 3": "primary education", "High School": "secondary education", "cégep": "higher education"}},
		"duration": {Duration, map[string]string{"pt20m": "PT20M", "45 minutes": "PT45M", "00:05:30": "PT5M30S", "6": "", "P": ""}},
	} {
		for text, want := range test.cases {
			if got := test.normal(text); got != want {
				t.Errorf("the %s %q became %q, want %q", name, text, got, want)
			}
		}
	}
}
