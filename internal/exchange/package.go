package exchange

import (
	"io"

	"ecl.example/ecl/internal/wss"
)

// protectPackage encrypts an attachment if its message is encrypted. The result closes as the attachment does.
func protectPackage(attachment io.Reader, key *wss.Key) io.Reader {
	if attachment == nil || key == nil {
		return attachment
	}
	encrypted := key.EncryptAttachment(attachment)
	if closer, ok := attachment.(io.Closer); ok {
		return struct {
			io.Reader
			io.Closer
		}{encrypted, closer}
	}
	return encrypted
}
