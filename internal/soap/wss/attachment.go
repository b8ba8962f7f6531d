package wss

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmlenc"
)

// An attachment is too large for XML Encryption, whose one GCM tag covers the whole. It goes as a
// version byte, a salt, and AES-256-GCM chunks in the STREAM construction (Hoang, Reyhanitabar,
// Rogaway and Vizár, CRYPTO 2015): each nonce holds the chunk's number and whether it is the last.
// The last chunk is the one that is not full, and may be empty.
const (
	streamVersion = 1
	streamLabel   = "urn:ecl:protocol:1:attachment"
	saltSize      = 32
	chunkSize     = 64 << 10
	tagSize       = 16
)

// EncryptAttachment returns the attachment encrypted under a key derived from k.
func (k *Key) EncryptAttachment(plaintext io.Reader) io.Reader {
	header := make([]byte, 1+saltSize)
	header[0] = streamVersion
	rand.Read(header[1:])
	s := &stream{source: plaintext, inSize: chunkSize, ready: header}
	s.aead, s.err = k.streamCipher(header[1:])
	s.convert = func(chunk, nonce []byte) ([]byte, error) { return s.aead.Seal(chunk[:0], nonce, chunk, nil), nil }
	return s
}

// DecryptAttachment reverses [Key.EncryptAttachment]. The reader gives only bytes that have been
// authenticated, and io.EOF only if none are missing.
func (k *Key) DecryptAttachment(ciphertext io.Reader) (io.Reader, error) {
	header := make([]byte, 1+saltSize)
	n, err := fill(ciphertext, header)
	if err != nil {
		return nil, err
	}
	if n < len(header) || header[0] != streamVersion {
		return nil, fault.New(fault.WeakProtection, "the message is encrypted, so its attachment must be too, in format %d; or put it in the Body as base64", streamVersion)
	}
	s := &stream{source: ciphertext, inSize: chunkSize + tagSize}
	s.convert = func(chunk, nonce []byte) ([]byte, error) {
		plaintext, err := s.aead.Open(chunk[:0], nonce, chunk, nil)
		if err != nil {
			return nil, xmlenc.Failure(errors.New("the attachment was altered or cut short"))
		}
		return plaintext, nil
	}
	s.aead, err = k.streamCipher(header[1:])
	return s, err
}

func (k *Key) streamCipher(salt []byte) (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, k.secret, salt, streamLabel, xmlenc.KeySize)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// stream converts its source chunk by chunk, in one buffer.
type stream struct {
	source  io.Reader
	inSize  int // of a full chunk of the source
	aead    cipher.AEAD
	convert func(chunk, nonce []byte) ([]byte, error)

	buffer [chunkSize + tagSize]byte
	chunks uint64
	ready  []byte
	err    error // for after ready
}

func (s *stream) Read(p []byte) (int, error) {
	for len(s.ready) == 0 {
		if s.err != nil {
			return 0, s.err
		}
		s.ready, s.err = s.next()
	}
	n := copy(p, s.ready)
	s.ready = s.ready[n:]
	return n, nil
}

func (s *stream) next() ([]byte, error) {
	n, err := fill(s.source, s.buffer[:s.inSize])
	if err != nil {
		return nil, err
	}
	var nonce [12]byte
	binary.BigEndian.PutUint64(nonce[3:], s.chunks)
	s.chunks++
	last := n < s.inSize
	if last {
		nonce[11] = 1
	}
	chunk, err := s.convert(s.buffer[:n], nonce[:])
	if err == nil && last {
		err = io.EOF
	}
	return chunk, err
}

// fill reads until the buffer is full or the source ends. Unlike io.ReadFull, it does not confuse
// the end with a source's own io.ErrUnexpectedEOF.
func fill(source io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var read int
		read, err = source.Read(buffer[n:])
		n += read
	}
	if err == io.EOF { // a wrapped EOF is a failure, not the end
		err = nil
	}
	return n, err
}
