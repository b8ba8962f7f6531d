package wss

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmlenc"
)

func decrypt(key *Key, ciphertext []byte) ([]byte, error) {
	plaintext, err := key.DecryptAttachment(iotest.HalfReader(bytes.NewReader(ciphertext)))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(plaintext)
}

func TestAttachmentsOfEverySize(t *testing.T) {
	key := &Key{secret: xmlenc.NewKey()}
	for _, size := range []int{0, 1, chunkSize - 1, chunkSize, chunkSize + 1, 3 * chunkSize} {
		want := bytes.Repeat([]byte("x"), size)
		ciphertext, _ := io.ReadAll(key.EncryptAttachment(iotest.DataErrReader(bytes.NewReader(want))))
		if got, err := decrypt(key, ciphertext); err != nil || !bytes.Equal(got, want) || bytes.Contains(ciphertext, []byte("xxxxxxxx")) {
			t.Errorf("%d bytes came back as %d, %v", size, len(got), err)
		}
	}
}

func TestAlteredAttachments(t *testing.T) {
	const header, chunk = 1 + saltSize, chunkSize + tagSize
	key := &Key{secret: xmlenc.NewKey()}
	encrypt := func(key *Key) []byte {
		ciphertext, _ := io.ReadAll(key.EncryptAttachment(bytes.NewReader(make([]byte, 2*chunkSize+10))))
		return ciphertext
	}
	good := encrypt(key)
	start, first, second, last := good[:header], good[header:][:chunk], good[header+chunk:][:chunk], good[header+2*chunk:]
	for name, ciphertext := range map[string][]byte{
		"another key":            encrypt(&Key{secret: xmlenc.NewKey()}),
		"another stream's chunk": slices.Concat(start, encrypt(key)[header:][:chunk], second, last),
		"reordered":              slices.Concat(start, second, first, last),
		"a chunk dropped":        slices.Concat(start, first, last),
		"cut between chunks":     slices.Concat(start, first, second),
		"cut within a chunk":     good[:len(good)-1],
		"lengthened":             slices.Concat(good, []byte{0}),
	} {
		if _, err := decrypt(key, ciphertext); !fault.Is(err, fault.FailedCheck) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := decrypt(key, bytes.Repeat([]byte("PK"), 100)); !fault.Is(err, fault.WeakProtection) {
		t.Errorf("not encrypted: %v", err)
	}
}

func TestASourceThatBreaksIsNotSealedAsWhole(t *testing.T) {
	key := &Key{secret: xmlenc.NewKey()}
	if _, err := io.ReadAll(key.EncryptAttachment(iotest.ErrReader(io.ErrUnexpectedEOF))); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}
