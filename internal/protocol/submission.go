package protocol

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"io"

	"google.golang.org/protobuf/proto"

	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// CompleteSubmission returns a copy of request with a submission ID, and with the size and digest of
// content unless that is nil. It leaves content at its start.
func CompleteSubmission(request *eclv1.SubmitRequest, content io.ReadSeeker) (*eclv1.SubmitRequest, error) {
	request = proto.CloneOf(request)
	if request.GetSubmissionId() == "" {
		request.SubmissionId = rand.Text()
	}
	if content == nil {
		return request, nil
	}
	described, err := describePackage(content)
	if err != nil {
		return nil, fmt.Errorf("reading the package: %w", err)
	}
	described.FileName = request.GetPackage().GetFileName()
	request.Package = described
	return request, nil
}

func describePackage(content io.ReadSeeker) (*eclv1.Package, error) {
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	digest := sha256.New()
	size, err := io.Copy(digest, content)
	if err != nil {
		return nil, err
	}
	_, err = content.Seek(0, io.SeekStart)
	return &eclv1.Package{Size: size, Sha256: digest.Sum(nil)}, err
}
