package outbound

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/fault"
)

// Nothing here is dialled: the check is a function of the address.
func TestAddresses(t *testing.T) {
	for class, addresses := range map[string][]string{
		"public":   {"203.0.113.9", "2001:db8::1", "::ffff:203.0.113.9", "64:ff9b::cb00:7109", "172.32.0.1"},
		"loopback": {"127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1", "64:ff9b::7f00:1", "2002:7f00:1::"},
		"private":  {"10.1.2.3", "172.16.0.1", "192.168.1.1", "100.64.0.1", "fd12::1", "fec0::1", "::ffff:10.0.0.1", "2002:a00:1::", "fd12::1%eth0"},
		"never": {
			"169.254.169.254", "::ffff:169.254.169.254", "64:ff9b::a9fe:a9fe", "fe80::1%eth0", "fd00:ec2::254", "fd00:ec2::254%eth0",
			"100.100.100.200", "0.0.0.0", "0.1.2.3", "::", "::7f00:1", "224.0.0.1", "ff02::1", "255.255.255.255",
		},
	} {
		for _, address := range addresses {
			for _, c := range []Config{{}, {AllowLoopback: true}, {AllowPrivate: true}, {AllowLoopback: true, AllowPrivate: true}} {
				want := class == "public" || class == "loopback" && c.AllowLoopback || class == "private" && c.AllowPrivate
				err := c.control("tcp", netip.AddrPortFrom(netip.MustParseAddr(address), 443).String(), nil)
				if (err == nil) != want {
					t.Errorf("%s address %s with %+v: %v", class, address, c, err)
				}
			}
		}
	}
}

func get(t *testing.T, c Config, url string) (string, error) {
	t.Helper()
	client, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return getWith(t, client, url)
}

func getWith(t *testing.T, client *http.Client, url string) (string, error) {
	t.Helper()
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	response, err := client.Do(req)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(fault.From(err).Message, words) {
		t.Errorf("got %v, want a refusal with %q", err, words)
	}
}

func TestClientReachesOnlyWhatIsAllowed(t *testing.T) {
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { calls.Add(1) }))
	defer server.Close()

	_, err := get(t, Config{AllowLoopback: true}, server.URL)
	wantRefusal(t, err, "outbound.allow_http")
	_, err = get(t, Config{AllowHTTP: true, AllowPrivate: true}, strings.Replace(server.URL, "127.0.0.1", "localhost", 1))
	wantRefusal(t, err, "outbound.allow_loopback")
	if _, err := get(t, Config{AllowHTTP: true, AllowLoopback: true}, server.URL); err != nil || calls.Load() != 1 {
		t.Errorf("allowed call: %v, and the server saw %d calls", err, calls.Load())
	}
}

func TestRedirects(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the other server was called") }))
	defer other.Close()
	mux := http.NewServeMux()
	mux.Handle("/away", http.RedirectHandler(other.URL, http.StatusTemporaryRedirect))
	mux.Handle("/loop", http.RedirectHandler("/loop", http.StatusFound))
	mux.Handle("/moved", http.RedirectHandler("/here", http.StatusMovedPermanently))
	mux.HandleFunc("/here", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "here") })
	server := httptest.NewServer(mux)
	defer server.Close()
	client, _ := New(Config{AllowHTTP: true, AllowLoopback: true})

	if body, err := getWith(t, client, server.URL+"/moved"); body != "here" {
		t.Errorf("redirect on the same host: %q, %v", body, err)
	}
	_, err := getWith(t, client, server.URL+"/away")
	wantRefusal(t, err, "another host")
	_, err = getWith(t, client, server.URL+"/loop")
	wantRefusal(t, err, "more than 5 times")

	for _, tc := range []struct{ method, from, to, refusal string }{
		{"GET", "https://a.example/", "https://b.example/", "another host"},
		{"GET", "https://a.example:8/", "http://a.example:8/", "plain HTTP"},
		{"POST", "https://a.example/", "https://a.example/new", "has moved"},
		{"GET", "http://a.example/", "https://A.example/", ""},
	} {
		first := httptest.NewRequestWithContext(t.Context(), tc.method, tc.from, nil)
		err := checkRedirect(httptest.NewRequestWithContext(t.Context(), http.MethodGet, tc.to, nil), []*http.Request{first})
		if tc.refusal != "" {
			wantRefusal(t, err, tc.refusal)
		} else if err != nil {
			t.Errorf("%s to %s: %v", tc.from, tc.to, err)
		}
	}
}

func TestCAFileAndClientCertificate(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, strings.Repeat("certificate", len(r.TLS.PeerCertificates)))
	}))
	server.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
	server.StartTLS()
	defer server.Close()
	if _, err := get(t, Config{AllowLoopback: true}, server.URL); err == nil {
		t.Error("an unknown CA was trusted")
	}

	file := filepath.Join(t.TempDir(), "ca.pem")
	text := append([]byte("Our CA\n"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})...)
	if err := os.WriteFile(file, bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	plain, err := New(Config{AllowLoopback: true, CAFile: config.Path(file)})
	if err != nil {
		t.Fatal(err)
	}
	holder, err := WithCertificate(plain, server.TLS.Certificates[0])
	if err != nil {
		t.Fatal(err)
	}
	if body, err := getWith(t, holder, server.URL); body != "certificate" {
		t.Errorf("with a certificate: %q, %v", body, err)
	}
	if body, err := getWith(t, plain, server.URL); body != "" || err != nil {
		t.Errorf("without a certificate: %q, %v", body, err)
	}
}
