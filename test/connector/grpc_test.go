package connector

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"net/http"
	"slices"
	"testing"

	"google.golang.org/grpc/metadata"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
	"ecl.example/ecl/test/institution"
)

func drain[T any](t *testing.T, recv func() (*T, error), each func(*T)) {
	t.Helper()
	for {
		message, err := recv()
		if errors.Is(err, io.EOF) {
			return
		}
		must(t, err)
		each(message)
	}
}

func smallPackage(t *testing.T) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	file, err := w.Create("imsmanifest.xml")
	must(t, err)
	_, err = io.WriteString(file, `<manifest xmlns="http://www.imsglobal.org/xsd/imscp_v1p1" identifier="knots"><organizations>
		<organization identifier="o"><title>Knots</title></organization></organizations><resources/></manifest>`)
	must(t, errors.Join(err, w.Close()))
	return archive.Bytes()
}

func TestAMembersProgramUsesGRPC(t *testing.T) {
	w := newWorld(t)
	w.Start()
	w.addProvider("library", "federated", "")
	slow, release := w.addProvider("slow", "anonymous", ""), make(chan struct{})
	e := w.startEdge()
	credentials := &eclv1.EdgeServiceLoginRequest{User: "alice", Password: institution.Password}
	_, err := eclv1.NewEdgeServiceClient(w.Dial("provider/library", mtls.ClientEdge, e.GRPC)).Login(t.Context(), credentials)
	institution.Refused(t, "a caller that is not in the table", err, fault.Denied)

	client := eclv1.NewEdgeServiceClient(w.Dial("app/lms", mtls.ClientEdge, e.GRPC))
	login, err := client.Login(t.Context(), credentials)
	must(t, err)
	ctx := metadata.AppendToOutgoingContext(t.Context(), "ecl-token", login.GetToken())

	slow.answerWith(func(w http.ResponseWriter, r *http.Request) {
		<-release
		slow.forward(w, r)
	})
	pages, err := client.Search(ctx, &eclv1.SearchRequest{Query: "tides"})
	must(t, err)
	var totals []int64
	drain(t, pages.Recv, func(page *eclv1.SearchResponse) {
		if totals = append(totals, page.GetTotal()); len(totals) == 1 {
			close(release)
		}
	})
	equal(t, "totals as providers answer", totals, []int64{1, 2})

	content := smallPackage(t)
	digest := sha256.Sum256(content)
	submit := func(content []byte) (*eclv1.SubmitResponse, error) {
		stream, err := client.Submit(ctx)
		must(t, err)
		must(t, stream.Send(&eclv1.EdgeServiceSubmitRequest{Part: &eclv1.EdgeServiceSubmitRequest_Request{Request: &eclv1.SubmitRequest{
			Provider: "library", Action: eclv1.SubmitAction_SUBMIT_ACTION_SAVE, Package: &eclv1.Package{Size: int64(len(content)), Sha256: digest[:]},
		}}}))
		for chunk := range slices.Chunk(content, 100) {
			must(t, stream.Send(&eclv1.EdgeServiceSubmitRequest{Part: &eclv1.EdgeServiceSubmitRequest_Chunk{Chunk: chunk}}))
		}
		return stream.CloseAndRecv()
	}
	_, err = submit(bytes.ToUpper(content))
	institution.Refused(t, "other bytes than those described", err, fault.FailedCheck)
	saved, err := submit(content)
	must(t, err)

	parts, err := client.Request(ctx, &eclv1.RequestRequest{Provider: "library", Id: saved.GetId(), Package: true})
	must(t, err)
	var delivered []byte
	drain(t, parts.Recv, func(part *eclv1.EdgeServiceRequestResponse) { delivered = append(delivered, part.GetChunk()...) })
	equal(t, "package", delivered, content)

	changes, err := client.Gather(ctx, &eclv1.GatherRequest{Provider: "library", Count: 1})
	must(t, err)
	var titles []string
	drain(t, changes.Recv, func(page *eclv1.GatherResponse) {
		for _, record := range page.GetRecords() {
			titles = append(titles, record.GetTitle())
		}
	})
	equal(t, "gathered", titles, []string{"Tides at the library", "Knots"})

	_, err = client.Logout(ctx, &eclv1.EdgeServiceLogoutRequest{})
	must(t, err)
	_, err = client.Disclose(ctx, &eclv1.DiscloseRequest{})
	institution.Refused(t, "after the logout", err, fault.NeedsCredentials)
}
