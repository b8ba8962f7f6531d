package repository

import (
	"errors"
	"io"
)

// ChunkReader joins the chunks that next returns, until that fails or gives [io.EOF].
func ChunkReader(next func() ([]byte, error)) io.Reader {
	return &chunkReader{next: next}
}

type chunkReader struct {
	next  func() ([]byte, error)
	chunk []byte
	err   error
}

func (r *chunkReader) Read(p []byte) (int, error) {
	for len(r.chunk) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.chunk, r.err = r.next()
	}
	n := copy(p, r.chunk)
	r.chunk = r.chunk[n:]
	return n, nil
}

// SendChunks cuts content into chunks of a size that suits gRPC and JetStream. send may keep them.
func SendChunks(content io.Reader, send func(chunk []byte) error) error {
	for {
		chunk := make([]byte, 512<<10)
		var size int
		var err error
		for size < len(chunk) && err == nil { // io.ReadFull would hide a source that was cut short
			var n int
			n, err = content.Read(chunk[size:])
			size += n
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if size > 0 {
			if err := send(chunk[:size]); err != nil {
				return err
			}
		}
		if err != nil {
			return nil
		}
	}
}

// WithClose returns content with close as its Close method.
func WithClose(content io.Reader, close func()) io.ReadCloser {
	return closing{content, close}
}

type closing struct {
	io.Reader
	close func()
}

func (c closing) Close() error {
	c.close()
	return nil
}
