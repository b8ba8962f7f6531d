package portal

import (
	"bufio"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"os"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// An upload's form has a few short fields, and then the file.
const (
	maxUploadFields = 8
	maxUploadField  = 256
)

var errNoFile = &refusal{status: http.StatusBadRequest, key: "submit.no-file"}

func (v *visit) submitFile() error {
	v.here = submitAddress("/submit", v.query.Get("provider"))
	if err := v.checkOrigin(); err != nil {
		return err
	}
	if err := v.receiveFile(); err != nil {
		return v.showSubmitForms(v.explainSubmit(err))
	}
	return nil
}

// receiveFile stores nothing until it knows that the sender may submit.
func (v *visit) receiveFile() error {
	most := int64(max(v.limits.Package, v.limits.Record) + maxForm)
	if v.r.ContentLength > most {
		return v.tooLarge(v.limits.Package)
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, most)
	file, err := v.readUpToFile()
	if err != nil {
		return err
	}
	if err := v.checkSubmitter(); err != nil {
		return err
	}
	if err := v.maySubmit(v.query.Get("provider")); err != nil {
		return err
	}
	return v.uploads.Do(v.ctx, func() error {
		content := bufio.NewReader(file)
		const signature = "PK\x03\x04"
		if start, _ := content.Peek(len(signature)); string(start) == signature { // an error comes again at the next read
			return v.savePackage(file.FileName(), content)
		}
		return v.saveRecordFile(content)
	})
}

func (v *visit) readUpToFile() (*multipart.Part, error) {
	parts, err := v.r.MultipartReader()
	if err != nil {
		return nil, errNoFile
	}
	v.form = url.Values{}
	for range maxUploadFields {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF means that the form was cut short
			return nil, errNoFile
		case err != nil:
			return nil, cutShort(err)
		case part.FormName() == "file":
			return part, nil
		}
		value, err := io.ReadAll(io.LimitReader(part, maxUploadField+1))
		if err != nil || len(value) > maxUploadField {
			return nil, cutShort(err)
		}
		v.form.Set(part.FormName(), string(value))
	}
	return nil, errNoFile
}

func (v *visit) tooLarge(limit limits.Bytes) error {
	return &refusal{status: http.StatusRequestEntityTooLarge, key: "submit.too-large", args: []any{v.size(int64(limit))}}
}

func (v *visit) saveRecordFile(content io.Reader) error {
	metadata, err := io.ReadAll(io.LimitReader(content, int64(v.limits.Record)+1))
	switch {
	case err != nil:
		return cutShort(err)
	case len(metadata) == 0:
		return errNoFile
	case isDocument(metadata):
		return &refusal{status: http.StatusBadRequest, key: "submit.document"}
	case len(metadata) > int(v.limits.Record):
		return v.tooLarge(v.limits.Record)
	}
	return v.save(&eclv1.SubmitRequest{Original: &eclv1.Original{Content: metadata}}, nil)
}

// isDocument recognises the likeliest mistake: the resource itself, in place of its description.
func isDocument(content []byte) bool {
	kind := http.DetectContentType(content)
	return !strings.HasPrefix(kind, "text/") && kind != opaque
}

// savePackage goes by way of the disk, because a package's digest must be sent before its bytes.
func (v *visit) savePackage(name string, content io.Reader) error {
	if v.spoolDir != "" {
		if err := os.MkdirAll(v.spoolDir, 0o700); err != nil {
			return err
		}
	}
	spool, err := os.CreateTemp(v.spoolDir, "upload-")
	if err != nil {
		return err
	}
	_ = os.Remove(spool.Name()) // so that not even a killed process leaves it behind
	defer func() {
		_ = spool.Close()
		_ = os.Remove(spool.Name()) // for a system that cannot remove an open file
	}()
	size, err := io.Copy(spool, io.LimitReader(content, int64(v.limits.Package)+1))
	if failure, ours := errors.AsType[*os.PathError](err); ours {
		return fault.Wrap(failure, fault.Unavailable, "the portal has no room for the file")
	}
	switch {
	case err != nil:
		return cutShort(err)
	case size > int64(v.limits.Package):
		return v.tooLarge(v.limits.Package)
	}
	return v.save(&eclv1.SubmitRequest{Package: &eclv1.Package{FileName: name}}, spool)
}

// save submits to the provider that the address names, and leads to the new record.
func (v *visit) save(request *eclv1.SubmitRequest, content io.ReadSeeker) error {
	request.Action, request.Provider, request.SubmissionId = eclv1.SubmitAction_SUBMIT_ACTION_SAVE, v.query.Get("provider"), v.submission()
	saved, err := v.submit(v.ctx, request, content)
	if err != nil {
		return err
	}
	// A provider may hold what is submitted for review, out of its submitter's sight.
	v.query.Set("id", saved.GetId())
	if _, err := v.fetchRecord(); err != nil {
		v.leaveNotice("submitted-unseen")
		return v.redirect("/submit")
	}
	v.leaveNotice("submitted")
	return v.redirect(recordAddress("/record", request.GetProvider(), saved.GetId()))
}
