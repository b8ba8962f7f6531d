package xmlsig

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"ecl.example/ecl/internal/xml/xmltree"
)

// Part is something to sign.
type Part struct {
	// ID is the element's identifier. It is empty for a whole document.
	ID string
	// Digest is the SHA-256 of the element's exclusive canonical form.
	Digest [sha256.Size]byte

	enveloped bool
	prefixes  []string
}

// Sign writes a ds:Signature over the parts, and returns its value. keyInfo, unless nil, writes the
// content of KeyInfo.
func Sign(w *xmltree.Writer, key Key, parts []Part, keyInfo func(*xmltree.Writer)) ([]byte, error) {
	info := xmltree.Borrow()
	defer info.Release()
	info.Open(Namespace, "SignedInfo")
	writeAlgorithm(info, "CanonicalizationMethod", exclusiveC14N)
	writeAlgorithm(info, "SignatureMethod", key.algorithm())
	for _, part := range parts {
		part.write(info)
	}
	signedInfo := info.Bytes()
	value, err := key.sign(signedInfo)
	if err != nil {
		return nil, fmt.Errorf("signing XML: %w", err)
	}
	w.Open(Namespace, "Signature")
	w.Raw(signedInfo)
	w.Open(Namespace, "SignatureValue")
	w.Base64(value)
	w.Close()
	if keyInfo != nil {
		w.Open(Namespace, "KeyInfo")
		keyInfo(w)
		w.Close()
	}
	w.Close()
	return value, nil
}

func (p Part) write(w *xmltree.Writer) {
	w.Open(Namespace, "Reference")
	if p.ID == "" {
		w.Attr("URI", "")
	} else {
		w.Attr("URI", "#"+p.ID)
	}
	w.Open(Namespace, "Transforms")
	if p.enveloped {
		writeAlgorithm(w, "Transform", envelopedTransform)
	}
	w.Open(Namespace, "Transform")
	w.Attr("Algorithm", exclusiveC14N)
	if len(p.prefixes) > 0 {
		w.Open(xmltree.Namespace{Prefix: "ec", URI: exclusiveC14N}, "InclusiveNamespaces")
		w.Attr("PrefixList", strings.Join(p.prefixes, " "))
		w.Close()
	}
	w.Close()
	w.Close()
	writeAlgorithm(w, "DigestMethod", digestSHA256)
	w.Open(Namespace, "DigestValue")
	w.Base64(p.Digest[:])
	w.Close()
	w.Close()
}

func writeAlgorithm(w *xmltree.Writer, local, algorithm string) {
	w.Open(Namespace, local)
	w.Attr("Algorithm", algorithm)
	w.Close()
}
