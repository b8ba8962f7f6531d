package soap_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/soap"
)

const (
	content   = `<Content xmlns="urn:ecl:protocol:1">` + soap.Include + `</Content>`
	multipart = `multipart/related; type="application/xop+xml"; boundary=b; start="<root>"`
)

func noise(size int64) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }

func digest(r io.Reader) (string, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, r)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

func TestAttachmentsAreStreamed(t *testing.T) {
	const size = 3 << 20 // far past the envelope limit, which counts all that is buffered
	lim := limits.Limits{Envelope: 4 << 10, Package: size}
	want, _ := digest(noise(size))
	url, client := serve(t, &soap.Server{Limits: lim, Handle: func(_ context.Context, req *soap.Request) (*soap.Response, error) {
		sum, err := digest(req.Attachment)
		response := req.Reply("", []byte("<a>"+sum+content+"</a>"))
		response.Attachment = noise(size)
		return response, err
	}})
	client.Limits = lim
	for _, v := range versions {
		reply, err := client.Post(t.Context(), url, v, "urn:a", v.Envelope(nil, []byte(content)), noise(size))
		if err != nil {
			t.Fatal(err)
		}
		got, err := digest(reply.Attachment)
		if err := errors.Join(err, reply.Attachment.Close()); err != nil || got != want || reply.Envelope.Payload().Text() != want {
			t.Errorf("SOAP %s: the bytes changed, or %v", v, err)
		}
	}

	request := soap.V11.Envelope(nil, []byte(content))
	_, err := client.Post(t.Context(), url, soap.V11, "", request, noise(size+1))
	wantFault(t, err, fault.LimitExceeded, "limit package")

	own := errors.New("the disk failed")
	if _, err = client.Post(t.Context(), url, soap.V11, "", request, io.MultiReader(noise(size/2), iotest.ErrReader(own))); !errors.Is(err, own) {
		t.Errorf("got %v, want the attachment's own error", err)
	}

	client.Limits.Package--
	reply, err := client.Post(t.Context(), url, soap.V11, "", request, noise(1))
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Attachment.Close()
	_, err = digest(reply.Attachment)
	wantFault(t, err, fault.LimitExceeded, "limit package")
}

func TestBrokenDownloadIsAnError(t *testing.T) {
	url, client := serve(t, &soap.Server{Handle: func(_ context.Context, req *soap.Request) (*soap.Response, error) {
		response := req.Reply("", []byte(content))
		response.Attachment = io.MultiReader(noise(1<<20), iotest.ErrReader(errors.New("the store failed")))
		return response, nil
	}})
	reply, err := client.Post(t.Context(), url, soap.V11, "", envelopeOfSize(200), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Attachment.Close()
	_, err = digest(reply.Attachment)
	wantFault(t, err, fault.Unavailable, "connection")
}

func TestUploadThatIsNotTakenTimesOut(t *testing.T) {
	release := make(chan bool)
	defer close(release)
	url, client := serve(t, &soap.Server{Handle: func(_ context.Context, req *soap.Request) (*soap.Response, error) {
		<-release
		return req.Reply("", nil), nil
	}})
	client.Stall = 100 * time.Millisecond
	_, err := client.Post(t.Context(), url, soap.V11, "", soap.V11.Envelope(nil, []byte(content)), noise(1<<30))
	wantFault(t, err, fault.Timeout, "upload moved too slowly")
}

func TestContent(t *testing.T) {
	read := func(element string, attachment io.Reader) (string, error) {
		envelope, _ := soap.Parse(soap.V11.Envelope(nil, []byte(element)), limits.Limits{})
		r, err := soap.Content(envelope.Payload(), attachment)
		if err != nil {
			return "", err
		}
		data, err := io.ReadAll(r)
		return string(data), err
	}
	for element, want := range map[string]string{content: "streamed", "<Content>\n em\n lw\n</Content>": "zip"} {
		if got, err := read(element, strings.NewReader("streamed")); got != want {
			t.Errorf("%s: got %q, %v", element, got, err)
		}
	}
	_, err := read(content, nil)
	wantFault(t, err, fault.BadRequest, "no attachment")
	_, err = read("<Content>?</Content>", nil)
	wantFault(t, err, fault.BadRequest, "base64")
}

func include(id string) string {
	return `<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:` + id + `"/>`
}

func mimePart(id, body string) string {
	return "--b\r\nContent-Id: <" + id + ">\r\n\r\n" + body + "\r\n"
}

func rootPart(payload string) string {
	return mimePart("root", string(soap.V11.Envelope(nil, []byte(payload))))
}

func TestPartsAsOtherToolkitsSendThem(t *testing.T) {
	const end = "--b--\r\n"
	token, both := "<t>"+include("a%40b")+"</t>", "<t>"+include("a%40b")+"</t>"+content
	small, big := mimePart("a@b", "key"), mimePart("content@ecl.invalid", "zip")
	var got string
	server := &soap.Server{Limits: limits.Limits{Envelope: 64 << 10}, Handle: func(ctx context.Context, req *soap.Request) (*soap.Response, error) {
		got = req.Envelope.Payload().Text() + "|"
		if req.Attachment != nil {
			data, err := io.ReadAll(req.Attachment)
			if got += string(data); err != nil {
				return nil, err
			}
		}
		return echo(ctx, req)
	}}
	for name, tc := range map[string]struct{ body, want string }{
		"envelope alone":      {"preamble\r\n" + rootPart("<t>text</t>") + end, "text|"},
		"a token":             {rootPart(token) + small + end, "a2V5|"},
		"token, then package": {rootPart(both) + small + big + end, "a2V5|zip"},
		"package, then token": {rootPart(both) + big + small + end, "a2V5|zip"},
		"envelope last":       {big + small + rootPart(both) + end, "a2V5|zip"},
		"name is encrypted":   {rootPart(token) + small + mimePart("hidden", "zip") + end, "a2V5|zip"},
		"a stray part":        {rootPart(content) + mimePart("stray", "x") + big + end, "|zip"},
		"a part in base64":    {rootPart(content) + "--b\r\nContent-ID: <content@ecl.invalid>\r\nContent-Transfer-Encoding: BASE64\r\n\r\nem\r\nlw\r\n" + end, "|zip"},
		"line feeds alone":    {strings.ReplaceAll(rootPart(both)+small+big+end, "\r\n", "\n"), "a2V5|zip"},
	} {
		if err := post(t, server, []byte(tc.body), "Content-Type", multipart).err(); err != nil || got != tc.want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, tc.want)
		}
	}
	for name, tc := range map[string]struct{ body, words string }{
		"missing token":    {rootPart(token) + end, "does not have"},
		"missing package":  {rootPart(content) + end, "does not have"},
		"missing envelope": {small + end, "no part for its envelope"},
		"cut short":        {rootPart(content) + strings.TrimSuffix(big, "\r\n"), "cut short"},
		"not a cid":        {rootPart(strings.Replace(token, "cid:", "file:", 1)) + end, "cid: URL"},
		"multiplied":       {rootPart(strings.Repeat(token, 100)) + mimePart("a@b", strings.Repeat("x", 1000)) + end, "limit envelope"},
		"endless preamble": {strings.Repeat("preamble\r\n", 100_000), "bytes of headers or preamble"},
		"endless parts":    {rootPart(content) + strings.Repeat(small, 300), "more than 256 parts"},
	} {
		if f := post(t, server, []byte(tc.body), "Content-Type", multipart).Fault(); f == nil || !strings.Contains(f.Message, tc.words) {
			t.Errorf("%s: got %v, want %q", name, f, tc.words)
		}
	}
}
