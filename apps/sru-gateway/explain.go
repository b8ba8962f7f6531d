package srugateway

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"

	"ecl.example/ecl/internal/repository/sru"
	"ecl.example/ecl/internal/search/query"
	"ecl.example/ecl/internal/xml/xmltree"
)

var zeerex = xmltree.Namespace{URI: "http://explain.z3950.org/dtd/2.0/"}

// explain returns an explainResponse, which has its record even when it has diagnostics.
func (g *gateway) explain(r request, diagnostics []sru.Diagnostic) []byte {
	var w xmltree.Writer
	ns := r.version.Namespace()
	w.Open(ns, "explainResponse")
	if r.version != sru.V20 {
		w.Leaf(ns, "version", string(r.version))
	}
	sru.Record{Schema: zeerex.URI, XML: g.explainRecord(r.version), AsString: r.asString()}.Write(&w, r.version)
	sru.WriteDiagnostics(&w, r.version, diagnostics)
	return w.Bytes()
}

// record writes ZeeRex.
type record struct{ xmltree.Writer }

// open takes attribute names and values in turn.
func (w *record) open(name string, attributes ...string) {
	w.Open(zeerex, name)
	for i := 0; i < len(attributes); i += 2 {
		w.Attr(attributes[i], attributes[i+1])
	}
}

func (w *record) leaf(name, text string, attributes ...string) {
	w.open(name, attributes...)
	w.Text(text)
	w.Close()
}

func (g *gateway) explainRecord(version sru.Version) []byte {
	var w record
	w.open("explain")
	w.serverInfo(g.url, version)
	w.open("databaseInfo")
	w.leaf("title", g.title)
	w.Close()
	w.indexInfo()
	if version == sru.V20 {
		w.searchInfo()
	}
	w.open("schemaInfo")
	for _, s := range schemas {
		w.open("schema", "name", s.name, "identifier", s.uri)
		w.leaf("title", s.title)
		w.Close()
	}
	w.Close()
	w.open("configInfo")
	w.leaf("default", strconv.Itoa(defaultRecords), "type", "numberOfRecords")
	w.leaf("default", schemas[0].name, "type", "retrieveSchema")
	w.leaf("setting", strconv.Itoa(g.limits.PageSize), "type", "maximumRecords")
	return w.Bytes()
}

func (w *record) serverInfo(address string, version sru.Version) {
	u, err := url.Parse(address)
	if err != nil {
		u = &url.URL{} // the configuration's check has refused it already
	}
	port := "80"
	if u.Scheme == "https" {
		port = "443"
	}
	w.open("serverInfo", "protocol", "SRU", "version", string(version), "transport", u.Scheme)
	w.leaf("host", u.Hostname())
	w.leaf("port", cmp.Or(u.Port(), port))
	w.leaf("database", strings.TrimPrefix(u.Path, "/"))
	w.Close()
}

func (w *record) indexInfo() {
	w.open("indexInfo")
	w.leaf("set", "", "name", "cql", "identifier", "info:srw/cql-context-set/1/cql-v1.2")
	w.leaf("set", "", "name", "dc", "identifier", "info:srw/cql-context-set/1/dc-v1.1")
	w.leaf("set", "", "name", "lom", "identifier", "http://ltsc.ieee.org/xsd/LOM")
	for _, index := range query.Indexes() {
		set, name, _ := strings.Cut(index, ".")
		w.open("index", "search", "true", "scan", "false", "sort", strconv.FormatBool(index == "dc.title" || index == "dc.date"))
		w.leaf("title", name)
		w.open("map")
		w.leaf("name", name, "set", set)
		w.Close()
		w.Close()
	}
	w.Close()
}

func (w *record) searchInfo() {
	w.open("searchInfo")
	w.leaf("queryExample", `dc.title any "volcano earthquake" and dc.date >= 2020`)
	w.Close()
}
