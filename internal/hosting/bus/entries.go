package bus

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/mtls"
)

// Refusals by a store.
var (
	ErrNotFound = errors.New("no such entry")
	ErrConflict = errors.New("the entry exists, or has changed")
)

const (
	maxKey = 512
	// writeHeader lets a conditional write whose answer was lost recognise itself.
	writeHeader = "Ecl-Write"
	// A deletion is an entry with this header, as NATS tools expect.
	operationHeader, deleteOperation = "KV-Operation", "DEL"
)

// Digest returns a short key for parts that are long or should not be stored.
func Digest(parts ...string) string {
	var text []byte
	for _, part := range parts {
		text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(text)
	return base64.RawURLEncoding.EncodeToString(sum[:18])
}

// keySubject spells any key as a subject. Its slashes separate tokens, so that a prefix can be listed.
func (h *handle) keySubject(key string) (string, error) {
	if len(key) > maxKey {
		return "", fault.New(fault.BadRequest, "a name of %d bytes is too long to store; the most is %d", len(key), maxKey)
	}
	subject := []byte(h.subject())
	for part := range strings.SplitSeq(key, "/") {
		subject = append(subject, '.')
		if part == "" {
			subject = append(subject, '/')
		}
		for _, c := range []byte(part) {
			if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_' {
				subject = append(subject, c)
			} else {
				subject = fmt.Appendf(subject, "=%02X", c)
			}
		}
	}
	return string(subject), nil
}

func (h *handle) keyOf(subject string) (string, error) {
	spelled := strings.TrimPrefix(subject, h.subject()+".")
	return url.PathUnescape(strings.NewReplacer("/", "", ".", "/", "=", "%").Replace(spelled))
}

// write is one change to a key.
type write struct {
	subject     string
	data        []byte
	ttl         time.Duration
	deletion    bool
	conditional bool
	revision    uint64 // what the key must have if conditional; 0 for no entry
}

func (w write) message() *nats.Msg {
	message := &nats.Msg{Subject: w.subject, Data: w.data, Header: nats.Header{}}
	if w.conditional {
		message.Header[jetstream.ExpectedLastSubjSeqHeader] = []string{strconv.FormatUint(w.revision, 10)}
		message.Header[writeHeader] = []string{strconv.FormatUint(rand.Uint64(), 36)}
	}
	if w.ttl > 0 {
		message.Header[jetstream.MsgTTLHeader] = []string{strconv.FormatInt(int64((w.ttl+time.Second-1)/time.Second), 10)}
	}
	if w.deletion {
		message.Header[operationHeader] = []string{deleteOperation}
	}
	return message
}

// write returns the key's new revision.
func (h *handle) write(ctx context.Context, w write) (revision uint64, err error) {
	if !h.owned() && h.user != mtls.Admin {
		return 0, fmt.Errorf("%s may only read the store %q", h.user, h.store)
	}
	if !w.deletion {
		size := len(w.subject) + len(w.data)
		if err := h.reserve(ctx, size); err != nil {
			return 0, err
		}
		defer func() {
			if errors.Is(err, ErrConflict) { // nothing was stored, and anyone can cause it by a replay
				h.gauge.add(-int64(size + entryOverhead))
			}
		}()
	}
	message, repeated := w.message(), false
	err = h.do(ctx, "put", func(ctx context.Context, stream jetstream.Stream) error {
		ack, err := h.bus.js.PublishMsg(ctx, message, jetstream.WithRetryAttempts(0))
		switch {
		case err == nil:
			revision = ack.Sequence
			return nil
		case !hasCode(err, codeWrongSequence, codeWriteInFlight):
			repeated = true
			return err
		case hasCode(err, codeWriteInFlight):
			return err // it may be our own, or may fail; and a reader could not yet see it
		case !repeated:
			return ErrConflict
		}
		last, lookErr := stream.GetLastMsgForSubject(ctx, w.subject)
		switch {
		case lookErr == nil && last.Header.Get(writeHeader) == message.Header.Get(writeHeader):
			revision = last.Sequence
			return nil
		case lookErr == nil || errors.Is(lookErr, jetstream.ErrMsgNotFound):
			return ErrConflict
		}
		return lookErr
	})
	return revision, err
}

// last returns a subject's latest message, which may be a deletion.
func (h *handle) last(ctx context.Context, subject string) (*jetstream.RawStreamMsg, error) {
	return h.read(ctx, func(ctx context.Context, stream jetstream.Stream) (*jetstream.RawStreamMsg, error) {
		return stream.GetLastMsgForSubject(ctx, subject)
	})
}

// next returns the first message after a sequence number whose subject matches the filter.
func (h *handle) next(ctx context.Context, filter string, after uint64) (*jetstream.RawStreamMsg, error) {
	return h.read(ctx, func(ctx context.Context, stream jetstream.Stream) (*jetstream.RawStreamMsg, error) {
		return stream.GetMsg(ctx, after+1, jetstream.WithGetMsgSubject(filter))
	})
}

func (h *handle) read(ctx context.Context, get func(context.Context, jetstream.Stream) (*jetstream.RawStreamMsg, error)) (message *jetstream.RawStreamMsg, err error) {
	err = h.do(ctx, "get", func(ctx context.Context, stream jetstream.Stream) (err error) {
		if message, err = get(ctx, stream); errors.Is(err, jetstream.ErrMsgNotFound) {
			return ErrNotFound
		}
		return err
	})
	return message, err
}

func isDeletion(message *jetstream.RawStreamMsg) bool {
	return message.Header.Get(operationHeader) != ""
}
