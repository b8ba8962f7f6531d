package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/hosting/bus"
	"ecl.example/ecl/internal/repository"
)

// objectStore keeps packages in a stream, each chunk under a subject that ends <object>.<number>.
// Unlike JetStream's own object store it moves one chunk at a time, so that a transfer takes the
// same memory whatever the package's size and the client's speed.
type objectStore struct {
	js  jetstream.JetStream
	log *bus.Log
}

func newObjectName(now time.Time) string {
	return strconv.FormatInt(now.Unix(), 10) + "-" + rand.Text()
}

func createdAt(object string) time.Time {
	digits, _, _ := strings.Cut(object, "-")
	seconds, _ := strconv.ParseInt(digits, 10, 64)
	return time.Unix(seconds, 0)
}

func chunkTopic(object string, number int) string { return object + "." + strconv.Itoa(number) }

func (o objectStore) put(ctx context.Context, object string, content io.Reader) error {
	number := -1
	return repository.SendChunks(content, func(chunk []byte) error {
		number++
		_, err := o.log.AppendTo(ctx, chunkTopic(object, number), chunk)
		return err
	})
}

// open fetches the first chunk at once, so that a failure can still be sent as a fault.
func (o objectStore) open(ctx context.Context, object string, size int64) (io.Reader, error) {
	number := -1
	next := func() ([]byte, error) {
		number++
		return fetch(ctx, func() ([]byte, error) { return o.log.Latest(ctx, chunkTopic(object, number)) })
	}
	first, err := next()
	return io.LimitReader(io.MultiReader(bytes.NewReader(first), repository.ChunkReader(next)), size), err
}

func (o objectStore) remove(ctx context.Context, object string) error {
	return o.log.Do(ctx, "purge", func(ctx context.Context, stream jetstream.Stream) error {
		return stream.Purge(ctx, jetstream.WithPurgeSubject(o.log.Subject(object+".*")))
	})
}

func (o objectStore) list(ctx context.Context) (objects []string, err error) {
	var info *jetstream.StreamInfo
	err = o.log.Do(ctx, "list", func(ctx context.Context, shared jetstream.Stream) error {
		stream, err := o.js.Stream(ctx, shared.CachedInfo().Config.Name) // Info would race with other users of shared
		if err == nil {
			info, err = stream.Info(ctx, jetstream.WithSubjectFilter(o.log.Subject(chunkTopic("*", 0))))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for subject := range info.State.Subjects {
		objects = append(objects, strings.TrimSuffix(strings.TrimPrefix(subject, o.log.Subject("")), ".0"))
	}
	return objects, nil
}
