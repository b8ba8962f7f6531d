package soap

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Document is something that SOAP clients fetch by GET, such as a WSDL or a CRL.
type Document struct {
	ContentType string
	// Content returns the current bytes, or nil if there are none yet.
	Content func() []byte
}

// XMLDocument returns a document that never changes.
func XMLDocument(content []byte) Document {
	return Document{"text/xml; charset=utf-8", func() []byte { return content }}
}

func (s *Server) serveDocument(w http.ResponseWriter, r *http.Request, out io.Writer) {
	document, found := s.Documents[strings.ToLower(strings.TrimSuffix(r.URL.RawQuery, "="))]
	if !found {
		document, found = s.Documents[r.URL.Path]
	}
	if !found || (r.Method != http.MethodGet && r.Method != http.MethodHead) {
		text := "This is a SOAP endpoint of ECL. It is for programs, which POST their messages here, and has no pages for a browser.\n"
		if _, ok := s.Documents["wsdl"]; ok {
			text += "For its description, add ?wsdl to this address.\n"
		}
		w.Header().Set("Allow", http.MethodPost)
		writeText(w, out, http.StatusMethodNotAllowed, text)
		return
	}
	if s.Throttle != nil {
		if err := s.Throttle(r.Context(), r.RemoteAddr); err != nil {
			w.Header().Set("Retry-After", "1")
			writeText(w, out, http.StatusTooManyRequests, "Too many requests have come from this address; try again shortly.\n")
			return
		}
	}
	content := document.Content()
	if content == nil {
		writeText(w, out, http.StatusNotFound, "The operator has not published this document.\n")
		return
	}
	w.Header().Set("Content-Type", document.ContentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(content)))
	_, _ = out.Write(content) // the client has gone
}

func writeText(w http.ResponseWriter, out io.Writer, status int, text string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(status)
	_, _ = fmt.Fprint(out, text) // the client has gone
}
