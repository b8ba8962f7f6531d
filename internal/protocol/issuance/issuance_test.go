package issuance

import (
	"encoding/base64"
	"strings"
	"testing"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki/pkitest"
	"ecl.example/ecl/internal/hosting/daemon/daemontest"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"

	"google.golang.org/grpc"
)

// impostor plays along with SCRAM, but has no verifier.
type impostor struct {
	eclv1.UnimplementedCAServiceServer
	heard chan string
}

func (i impostor) Login(stream eclv1.CAService_LoginServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	_, nonce, _ := strings.Cut(string(first.GetData()), ",r=")
	if err := stream.Send(&eclv1.LoginResponse{Data: []byte("r=" + nonce + "more,s=c2FsdA==,i=4096")}); err != nil {
		return err
	}
	second, err := stream.Recv()
	if err != nil {
		return err
	}
	i.heard <- string(first.GetData()) + string(second.GetData())
	return stream.Send(&eclv1.LoginResponse{Data: []byte("v=" + base64.StdEncoding.EncodeToString(make([]byte, 32)))})
}

func TestSCRAMHidesThePasswordAndChecksTheServer(t *testing.T) {
	deployment, server := daemontest.New(t, pkitest.New(t)), impostor{heard: make(chan string, 1)}
	address := deployment.Serve(mtls.CA, func(r grpc.ServiceRegistrar) { eclv1.RegisterCAServiceServer(r, server) })
	client := &GRPC{CA: eclv1.NewCAServiceClient(deployment.Dial(mtls.ClientEdge, mtls.CA, address))}
	_, err := client.Login(t.Context(), Credentials{User: "alice", Password: "correct horse"}, pkitest.ECKey(t))
	if !fault.Is(err, fault.FailedCheck) {
		t.Fatalf("got %v, want FailedCheck", err)
	}
	if heard := <-server.heard; strings.Contains(heard, "horse") {
		t.Errorf("the server heard %q", heard)
	}
}

func TestACertificateForAnotherKeyIsRefused(t *testing.T) {
	cnc := pkitest.New(t).North.CNC("faculty")
	response := &eclv1.LoginResponse{Certificate: cnc.Certificate.Raw, User: "alice", Secret: make([]byte, secretSize)}
	if _, err := grantFrom(response, cnc.Key, nil); err != nil {
		t.Error(err)
	}
	if _, err := grantFrom(response, pkitest.ECKey(t), nil); !fault.Is(err, fault.InvalidToken) {
		t.Errorf("got %v, want InvalidToken", err)
	}
}
