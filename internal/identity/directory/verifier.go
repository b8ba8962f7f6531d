package directory

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"github.com/xdg-go/stringprep"
	"golang.org/x/text/unicode/norm"
)

// The cost of a password check, in PBKDF2 iterations.
const (
	defaultIterations = 600_000
	MinIterations     = 4096 // RFC 7677 section 4
	maxIterations     = 10_000_000
)

const saltSize = 16

// Verifier checks a password without holding it: SCRAM-SHA-256's stored keys (RFC 5802 section 3).
type Verifier struct {
	Iterations           int
	Salt                 []byte
	StoredKey, ServerKey []byte
}

// PreparePassword gives every way of typing a password the same bytes. SASLprep knows only Unicode
// 3.2, so a password that it refuses, such as one with an emoji, is just normalised. One that is too
// long becomes "", which is nobody's.
func PreparePassword(password string) string {
	if len(password) > maxPassword {
		return ""
	}
	if prepared, err := stringprep.SASLprep.Prepare(password); err == nil {
		return prepared
	}
	return norm.NFKC.String(password)
}

func newVerifier(password string, iterations int) (Verifier, error) {
	if PreparePassword(password) == "" {
		return Verifier{}, fmt.Errorf("the password is empty, or longer than %d bytes", maxPassword)
	}
	salt := make([]byte, saltSize)
	_, _ = rand.Read(salt) // never fails
	return derive(password, salt, iterations)
}

func derive(password string, salt []byte, iterations int) (Verifier, error) {
	salted, err := pbkdf2.Key(sha256.New, PreparePassword(password), salt, iterations, sha256.Size)
	if err != nil {
		return Verifier{}, fmt.Errorf("hashing the password: %w", err)
	}
	stored := sha256.Sum256(keyedHash(salted, "Client Key"))
	return Verifier{Iterations: iterations, Salt: salt, StoredKey: stored[:], ServerKey: keyedHash(salted, "Server Key")}, nil
}

func keyedHash(key []byte, text string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

func (v Verifier) matches(password string) bool {
	given, err := derive(password, v.Salt, v.Iterations)
	return err == nil && hmac.Equal(given.StoredKey, v.StoredKey)
}

// Stamp is the [User.Stamp] of whoever has the verifier: its salt, which is random.
func (v Verifier) Stamp() string { return hex.EncodeToString(v.Salt) }

// IsZero reports whether there is no password.
func (v Verifier) IsZero() bool { return v.Iterations == 0 }

// MarshalText writes the form of RFC 5803, which PostgreSQL also uses.
func (v Verifier) MarshalText() ([]byte, error) {
	encode := base64.StdEncoding.EncodeToString
	return fmt.Appendf(nil, "SCRAM-SHA-256$%d:%s$%s:%s", v.Iterations, encode(v.Salt), encode(v.StoredKey), encode(v.ServerKey)), nil
}

var verifierForm = regexp.MustCompile(`^SCRAM-SHA-256\$(\d{1,8}):([^$:]+)\$([^$:]+):([^$:]+)$`)

// UnmarshalText implements [encoding.TextUnmarshaler]. Its errors never quote the text, which may
// be a password written in the wrong place.
func (v *Verifier) UnmarshalText(text []byte) error {
	malformed := errors.New(`a verifier is not of the form SCRAM-SHA-256$iterations:salt$key:key; set it with "ecl user password"`)
	parts := verifierForm.FindStringSubmatch(string(text))
	if parts == nil {
		return malformed
	}
	iterations, errIterations := strconv.Atoi(parts[1])
	salt, errSalt := base64.StdEncoding.DecodeString(parts[2])
	stored, errStored := base64.StdEncoding.DecodeString(parts[3])
	server, errServer := base64.StdEncoding.DecodeString(parts[4])
	if errors.Join(errIterations, errSalt, errStored, errServer) != nil || len(stored) != sha256.Size || len(server) != sha256.Size {
		return malformed
	}
	if err := checkIterations(iterations); err != nil {
		return err
	}
	*v = Verifier{Iterations: iterations, Salt: salt, StoredKey: stored, ServerKey: server}
	return nil
}

func checkIterations(n int) error {
	if n < MinIterations || n > maxIterations {
		return fmt.Errorf("%d iterations is outside the range from %d to %d", n, MinIterations, maxIterations)
	}
	return nil
}
