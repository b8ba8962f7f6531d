package soap

import (
	"io"
	"net/http"
	"time"
)

// Paced holds the client of any other handler to a [Server]'s pace, for which a zero stall takes
// the default. It replaces the request's body, and returns where to write the response's. Call
// abandon once no more will be read, and before writing.
func Paced(w http.ResponseWriter, r *http.Request, stall time.Duration) (out io.Writer, abandon func()) {
	conn := http.NewResponseController(w)
	in := &requestBody{pace: newPace(stall), src: r.Body, conn: conn, done: r.ContentLength == 0}
	r.Body = io.NopCloser(in)
	return responseBody{w, conn, in.stall}, in.abandon
}
