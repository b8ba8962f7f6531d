package sru

import (
	"strconv"

	"ecl.example/ecl/internal/xml/xmltree"
)

// Version is a version of SRU.
type Version string

// The versions that ECL speaks.
const (
	V11 Version = "1.1"
	V12 Version = "1.2"
	V20 Version = "2.0"
)

// Known reports whether v is one of them.
func (v Version) Known() bool { return v == V11 || v == V12 || v == V20 }

// Namespace is that of the version's responses.
func (v Version) Namespace() xmltree.Namespace {
	if v == V20 {
		return xmltree.Namespace{Prefix: "sru", URI: "http://docs.oasis-open.org/ns/search-ws/sruResponse"}
	}
	return xmltree.Namespace{Prefix: "srw", URI: "http://www.loc.gov/zing/srw/"}
}

func (v Version) diagnosticNamespace() xmltree.Namespace {
	if v == V20 {
		return xmltree.Namespace{Prefix: "diag", URI: "http://docs.oasis-open.org/ns/search-ws/diagnostic"}
	}
	return xmltree.Namespace{Prefix: "diag", URI: "http://www.loc.gov/zing/srw/diagnostic/"}
}

// Escaping names the parameter and the element that say whether a record is XML or a string.
func (v Version) Escaping() string {
	if v == V20 {
		return "recordXMLEscaping"
	}
	return "recordPacking"
}

// Response is a searchRetrieveResponse to be written.
type Response struct {
	Version     Version
	Total       int64
	Records     []Record
	Diagnostics []Diagnostic
	// Extra is XML for extraResponseData, or nil.
	Extra []byte
	// Precision says how far Total holds: "exact", "minimum" or "estimate". Only 2.0 can send it.
	Precision string
}

// Record is one record of a response.
type Record struct {
	// Schema is the URI of the record's format.
	Schema string
	// XML is one well-formed element that declares its own namespaces.
	XML []byte
	// AsString sends the XML escaped.
	AsString bool
	ID       string
	// Position counts from 1. Zero leaves it out.
	Position int64
	// Extra is XML for extraRecordData, or nil.
	Extra []byte
}

// Bytes returns the response as an XML document in UTF-8.
func (r Response) Bytes() []byte {
	var w xmltree.Writer
	ns := r.Version.Namespace()
	w.Open(ns, "searchRetrieveResponse")
	if r.Version != V20 {
		w.Leaf(ns, "version", string(r.Version))
	}
	w.Leaf(ns, "numberOfRecords", strconv.FormatInt(r.Total, 10))
	if len(r.Records) > 0 {
		w.Open(ns, "records")
		for _, record := range r.Records {
			record.Write(&w, r.Version)
		}
		w.Close()
		if last := r.Records[len(r.Records)-1].Position; last > 0 && last < r.Total {
			w.Leaf(ns, "nextRecordPosition", strconv.FormatInt(last+1, 10))
		}
	}
	WriteDiagnostics(&w, r.Version, r.Diagnostics)
	writeExtra(&w, ns, "extraResponseData", r.Extra)
	if r.Version == V20 && r.Precision != "" {
		w.Leaf(ns, "resultCountPrecision", "info:srw/vocabulary/resultCountPrecision/1/"+r.Precision)
	}
	return w.Bytes()
}

func writeExtra(w *xmltree.Writer, ns xmltree.Namespace, name string, xml []byte) {
	if xml != nil {
		w.Open(ns, name)
		w.Raw(xml)
		w.Close()
	}
}

// Write writes the record element, which an explainResponse has too.
func (r Record) Write(w *xmltree.Writer, v Version) {
	ns := v.Namespace()
	w.Open(ns, "record")
	w.Leaf(ns, "recordSchema", r.Schema)
	if r.AsString {
		w.Leaf(ns, v.Escaping(), "string")
		w.Leaf(ns, "recordData", string(r.XML))
	} else {
		w.Leaf(ns, v.Escaping(), "xml")
		w.Open(ns, "recordData")
		w.Raw(r.XML)
		w.Close()
	}
	if r.ID != "" && v != V11 {
		w.Leaf(ns, "recordIdentifier", r.ID)
	}
	if r.Position > 0 {
		w.Leaf(ns, "recordPosition", strconv.FormatInt(r.Position, 10))
	}
	writeExtra(w, ns, "extraRecordData", r.Extra)
	w.Close()
}

// WriteDiagnostics writes a response's diagnostics element, if there are any.
func WriteDiagnostics(w *xmltree.Writer, v Version, diagnostics []Diagnostic) {
	if len(diagnostics) == 0 {
		return
	}
	ns := v.diagnosticNamespace()
	w.Open(v.Namespace(), "diagnostics")
	for _, d := range diagnostics {
		w.Open(ns, "diagnostic")
		w.Leaf(ns, "uri", diagnosticPrefix+strconv.Itoa(d.Number))
		if d.Details != "" {
			w.Leaf(ns, "details", d.Details)
		}
		if d.Message != "" {
			w.Leaf(ns, "message", d.Message)
		}
		w.Close()
	}
	w.Close()
}
