package renew

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/daemon"
	"ecl.example/ecl/internal/hosting/mtls"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Internal has the ca at the address renew the service's internal certificate, on the same key,
// whenever half its life has passed. With no address it does nothing.
//
// It renews only a file that it can replace. A certificate held in memory would hide from the
// metrics that the next replica to start will find an expired one.
func Internal(rt *daemon.Runtime, files mtls.Config, caAddress string) error {
	if caAddress == "" || rt.Credentials == nil || files.Certificate == files.Key {
		return nil
	}
	conn, err := rt.Dial(mtls.CA, caAddress)
	if err != nil {
		return err
	}
	ca, path := eclv1.NewCAServiceClient(conn), string(files.Certificate)
	complain := complainer(rt, "the internal certificate could not be renewed")
	var attempts backoff
	everyTick(rt, func(ctx context.Context) {
		if rt.Now().Before(pki.HalfLife(rt.Credentials.Current().Certificate)) {
			attempts = backoff{}
		} else if attempts.ready() && replaceable(path) {
			complain(renewInternal(ctx, ca, rt.Credentials, path))
		}
	})
	return nil
}

func replaceable(path string) bool {
	probe, err := os.CreateTemp(filepath.Dir(path), ".renew-*")
	return err == nil && errors.Join(probe.Close(), os.Remove(probe.Name())) == nil
}

func renewInternal(ctx context.Context, ca eclv1.CAServiceClient, credentials *mtls.Credentials, path string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	present := credentials.Current()
	csr, err := pki.NewCSR(present.Key)
	if err != nil {
		return err
	}
	response, err := ca.RenewInternal(ctx, &eclv1.RenewInternalRequest{Csr: csr})
	if err != nil {
		return err
	}
	next, err := x509.ParseCertificate(response.GetCertificate())
	if err != nil {
		return err
	}
	if !pki.SameKey(present.Key.Public(), next.PublicKey) || pki.ServiceIdentity(next) != pki.ServiceIdentity(present.Certificate) {
		return errors.New("the ca did not send the certificate that was asked for")
	}
	// Peers might not know another CA, and the file would be lost.
	if !slices.Equal(next.RawIssuer, present.Certificate.RawIssuer) {
		return fmt.Errorf("%s is from %q, and the ca issues from %q; renew it where it was made", path, present.Certificate.Issuer, next.Issuer)
	}
	chain, err := pki.LoadCertificates(path)
	if err != nil {
		return err
	}
	chain[0] = next
	if err := pki.WriteCertificates(path, chain...); err != nil {
		return err
	}
	return credentials.Reload()
}
