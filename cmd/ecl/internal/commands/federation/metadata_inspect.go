package federation

import (
	"fmt"
	"time"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/identity/samlmeta"
	"ecl.example/ecl/internal/identity/signeddoc"
)

type metadataInspectCommand struct {
	File    string       `arg:"" help:"A file of SAML 2.0 metadata."`
	Signer  string       `placeholder:"CERT" help:"Verify the signature with this certificate, and fail if it is wrong."`
	Legacy  bool         `help:"Accept a signature that uses SHA-1 or a 1024-bit key."`
	MaxSize limits.Bytes `placeholder:"SIZE" help:"Largest file to read. Default 256MiB."`
}

func (metadataInspectCommand) Help() string {
	return `Prints one line of JSON for each entity. Without --signer the signature is not checked.

Example:

	ecl metadata inspect federation.xml --signer federation.pem`
}

type inspectedEntity struct {
	EntityID   string    `json:"entity_id"`
	Name       string    `json:"name,omitempty"`
	Member     string    `json:"member,omitempty"`
	Roles      []string  `json:"roles"`
	Scopes     []string  `json:"scopes"`
	ValidUntil time.Time `json:"valid_until,omitzero"`
	Expired    bool      `json:"expired"`
}

func (c *metadataInspectCommand) Run(con *console.Console) error {
	lim := limits.Limits{Metadata: c.MaxSize}.OrDefault()
	data, err := signeddoc.ReadFile(c.File, signeddoc.Metadata(lim))
	if err != nil {
		return err
	}
	document, err := samlmeta.Read(data, c.Signer, c.Legacy, lim)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	now := time.Now()
	for _, entity := range document.Entities {
		if err := con.PrintJSON(inspectEntity(entity, now)); err != nil {
			return err
		}
	}
	if c.Signer == "" {
		con.Notef("The signature was not checked; give --signer to check it.")
	} else {
		con.Notef("The signature is good.")
	}
	return nil
}

func inspectEntity(e *samlmeta.Entity, now time.Time) inspectedEntity {
	out := inspectedEntity{EntityID: e.ID, Name: e.Name, Roles: []string{}, Scopes: e.AllScopes(), ValidUntil: e.ValidUntil, Expired: e.Expired(now)}
	if e.Member != nil {
		out.Member = e.Member.ID
	}
	if e.IDP != nil {
		out.Roles = append(out.Roles, "idp")
	}
	if e.AA != nil {
		out.Roles = append(out.Roles, "aa")
	}
	if e.SP != nil {
		out.Roles = append(out.Roles, "sp")
	}
	return out
}
