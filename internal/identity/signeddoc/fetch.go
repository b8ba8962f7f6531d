package signeddoc

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
)

// Bound is how large a kind of document may be, and how long it may take to come.
type Bound struct {
	key  string // in the "limits" section
	size limits.Bytes
	wait time.Duration
}

// Metadata bounds SAML metadata.
func Metadata(lim limits.Limits) Bound {
	return Bound{"metadata", lim.OrDefault().Metadata, 2 * time.Minute}
}

// CRL bounds a member's revocation lists. It is tighter, since every service fetches every member's.
func CRL(lim limits.Limits) Bound { return Bound{"crl", lim.OrDefault().CRL, 30 * time.Second} }

// Fetch returns the document at a URL.
func Fetch(ctx context.Context, client *http.Client, url string, bound Bound) ([]byte, error) {
	late := fault.New(fault.Timeout, "%s did not send its whole answer within %s", url, bound.wait)
	ctx, cancel := context.WithTimeoutCause(ctx, bound.wait, late)
	defer cancel()
	data, err := fetch(ctx, client, url, bound)
	if err != nil && errors.Is(context.Cause(ctx), late) {
		return nil, late
	}
	return data, err
}

func fetch(ctx context.Context, client *http.Client, url string, bound Bound) ([]byte, error) {
	request, err := NewRequest(ctx, url)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered with HTTP status %d", url, response.StatusCode)
	}
	return bound.ReadBody(response, url)
}

// NewRequest returns a GET whose answer package http leaves packed, for [Bound.ReadBody].
func NewRequest(ctx context.Context, url string) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err == nil {
		request.Header.Set("Accept-Encoding", "gzip")
	}
	return request, err
}

// ReadBody returns the document in a response. It bounds the packed bytes too, since an endless
// stream can unpack to nothing.
func (b Bound) ReadBody(response *http.Response, name string) ([]byte, error) {
	if !strings.EqualFold(response.Header.Get("Content-Encoding"), "gzip") {
		return b.read(response.Body, response.ContentLength, name)
	}
	packed := &io.LimitedReader{R: response.Body, N: int64(b.size) + 1}
	plain, err := gzip.NewReader(packed)
	var data []byte
	if err != nil {
		err = fmt.Errorf("reading %s: %w", name, err)
	} else {
		data, err = b.read(plain, response.ContentLength, name)
	}
	if packed.N == 0 {
		return nil, b.exceeded(name)
	}
	return data, err
}

// ReadFile returns the document in a file.
func ReadFile(path string, bound Bound) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return bound.read(file, info.Size(), path)
}

func (b Bound) read(r io.Reader, announced int64, name string) ([]byte, error) {
	if announced > int64(b.size) {
		return nil, b.exceeded(name)
	}
	data, err := io.ReadAll(io.LimitReader(r, int64(b.size)+1))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	if int64(len(data)) > int64(b.size) {
		return nil, b.exceeded(name)
	}
	return data, nil
}

func (b Bound) exceeded(name string) error {
	return fault.Exceeded(b.key, "%s is larger than %s", name, b.size)
}
