package repository

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/records"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Spool holds packages on disk while they are checked.
type Spool struct {
	Dir    string
	Limits limits.Limits
}

// Spooled is a package that has passed every check. Closing it frees its space.
type Spooled struct {
	*io.SectionReader
	// Record is what the package's manifest says.
	Record *eclv1.Record

	file *os.File
}

// Close implements [io.Closer].
func (s *Spooled) Close() error {
	err := s.file.Close()
	_ = os.Remove(s.file.Name()) // already gone, where an open file can be removed
	return err
}

// Receive reads the package that want describes. A message's signature covers only that
// description, so nothing looks inside the bytes until they have matched it.
func (s Spool) Receive(ctx context.Context, want *eclv1.Package, content io.Reader) (_ *Spooled, err error) {
	if err := s.admit(want); err != nil {
		return nil, err
	}
	if content == nil {
		return nil, fault.New(fault.BadRequest, "the request describes a package and does not carry it")
	}
	if err := os.MkdirAll(s.Dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(s.Dir, "package-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // so that not even a killed process leaves it behind
	spooled := &Spooled{SectionReader: io.NewSectionReader(file, 0, want.GetSize()), file: file}
	defer func() {
		if err != nil {
			err = errors.Join(err, spooled.Close())
		}
	}()

	size, err := io.Copy(file, protocol.Verified(content, want))
	if err != nil {
		return nil, fmt.Errorf("receiving a package: %w", err)
	}
	spooled.Record, err = records.ReadPackage(limits.BudgetOf(ctx), file, size, s.Limits)
	return spooled, err
}

// admit refuses a package by its description alone.
func (s Spool) admit(want *eclv1.Package) error {
	if limit := s.Limits.OrDefault().Package; want.GetSize() > int64(limit) {
		return fault.Exceeded("package", "the package is larger than %v", limit)
	}
	if want.GetSize() <= 0 || len(want.GetSha256()) != sha256.Size {
		return fault.New(fault.BadRequest, "a package needs its size and its SHA-256 digest")
	}
	return nil
}

// Read returns the record that a Submit saves, with the id and collection that the request gives.
// If there is a package, it is returned too and must be closed.
func (s Spool) Read(ctx context.Context, req *eclv1.SubmitRequest, content io.Reader) (record *eclv1.Record, spooled *Spooled, err error) {
	if len(req.GetOriginal().GetContent()) > 0 {
		if record, err = records.ParseWithin(limits.BudgetOf(ctx), req.GetOriginal(), s.Limits); err != nil {
			return nil, nil, err
		}
	}
	if req.GetPackage() != nil {
		if spooled, err = s.Receive(ctx, req.GetPackage(), content); err != nil {
			return nil, nil, err
		}
		record = cmp.Or(record, spooled.Record)
	}
	if record == nil {
		return nil, nil, fault.New(fault.BadRequest, "there is nothing to save; send metadata, a package or both")
	}
	record.Id, record.Collection = cmp.Or(req.GetId(), record.GetId()), req.GetCollection()
	return record, spooled, nil
}
