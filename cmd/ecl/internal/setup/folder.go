// Package setup founds a federation, prepares its members, and changes both.
//
// All that a deployment needs is in one [Folder]. A member sends the operator a [Request] and gets
// back a grant, which is a copy of the trust file; no private key leaves either.
package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"ecl.example/ecl/internal/base/config"
)

// Folder is the files of one deployment.
type Folder struct {
	Dir string // absolute
	Plan
	Now func() time.Time
}

// Files are a certificate file and its key file.
type Files struct{ Certificate, Key string }

// Open returns a folder that [Create] made. If there is none, the error is [fs.ErrNotExist].
func Open(dir string, now func() time.Time) (*Folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir, Now: now}
	if !exists(f.planFile()) {
		return nil, fmt.Errorf("%s: %w; name the folder that `ecl init` made", f.planFile(), fs.ErrNotExist)
	}
	if err := config.LoadEnv(f.planFile(), &f.Plan, nil); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *Folder) path(elements ...string) string {
	return filepath.Join(f.Dir, filepath.Join(elements...))
}

func (f *Folder) pair(folder, name string) Files {
	return Files{Certificate: f.path(folder, name+".pem"), Key: f.path(folder, name+".key")}
}

// FileName returns an identity as it appears in the names of files: provider/open is provider-open.
func FileName(identity string) string { return strings.ReplaceAll(identity, "/", "-") }

func (f *Folder) planFile() string { return f.path("deployment.yaml") }

// TrustFile is the federation's roots and members. A member has it once it has joined.
func (f *Folder) TrustFile() string { return f.path("trust.yaml") }

// Joined reports whether the deployment has founded or joined a federation.
func (f *Folder) Joined() bool { return exists(f.TrustFile()) }

// RequestFile is what a member sends to the operator.
func (f *Folder) RequestFile() string { return f.path("request.yaml") }

// RootKey is where the root's key is until the operator takes it offline.
func (f *Folder) RootKey() string { return f.path("root.key") }

// MetadataSigner signs the federation's metadata.
func (f *Folder) MetadataSigner() Files { return f.pair("keys", "metadata-signer") }

// IssuingCA is the member's CA, or during a rollover its CAs.
func (f *Folder) IssuingCA() Files { return f.pair("keys", "issuing-ca") }

// Secret is the file from which the ca derives each user's secret and pairwise-ids.
func (f *Folder) Secret() string { return f.path("keys", "ca.secret") }

// Key is the key that the laa's LAAC, or a provider's PNC, certifies.
func (f *Folder) Key(identity string) string { return f.pair("keys", FileName(identity)).Key }

// PNC is a provider's certificate, in a deployment that has no ca to enrol at.
func (f *Folder) PNC(identity string) string { return f.pair("keys", FileName(identity)).Certificate }

// InternalCA issues the certificates that the deployment's services show each other.
func (f *Folder) InternalCA() Files { return f.pair("keys", "internal-ca") }

// Internal is the internal certificate of an identity.
func (f *Folder) Internal(identity string) Files { return f.pair("internal", FileName(identity)) }

func (f *Folder) needOperator() error {
	if f.Federation == "" {
		return fmt.Errorf("%s is a member's folder, and this is for the federation's operator", f.Dir)
	}
	return nil
}

func (f *Folder) needMember() error {
	if f.Member == "" {
		return fmt.Errorf("%s is the operator's folder, and this is for a member", f.Dir)
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
