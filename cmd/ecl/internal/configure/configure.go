// Package configure writes the first configuration of each service in a deployment's folder. It
// fills in the services' own types, so what it writes is what they read.
package configure

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"ecl.example/ecl/cmd/ecl/internal/adminclient"
	"ecl.example/ecl/cmd/ecl/internal/setup"
	"ecl.example/ecl/internal/base/config"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/hosting/mtls"
	"ecl.example/ecl/internal/identity/directory"
)

// Client stands in place of an identity for the searcher's configuration.
const Client = "client"

const usersFile = "users.yaml"

const firstPolicy = `# Who may do what at this provider. All else is denied, and a change takes hold at once.
rules:
  - operations: [search, request]

# To take submissions, uncomment this rule. Without own_records, its callers could delete any record.
# So that a record stays its submitter's from one login to the next, add pairwise-id to the
# provider's required_attributes, and to the release rules of each member's laa.
#  - name: faculty look after their own records
#    operations: [submit]
#    when: role == "faculty"
#    own_records: true
`

// File returns the configuration file of an identity.
func File(f *setup.Folder, identity string) string {
	return filepath.Join(f.Dir, setup.FileName(identity)+".yaml")
}

// Users returns the file of users, in a deployment that has no other directory.
func Users(f *setup.Folder) string { return filepath.Join(f.Dir, usersFile) }

func policyFile(f *setup.Folder, name string) string {
	return filepath.Join(f.Dir, "policy-"+name+".yaml")
}

// Processes returns the identities that are to be run. The first hosts NATS. Beside a ca that is a
// process of its own, so that providers keep answering while the ca is down.
func Processes(p setup.Plan) []string {
	if p.Runs(mtls.CA) {
		return slices.Insert(p.Services(), 0, mtls.NATS)
	}
	return p.Services()
}

// Write writes the configuration of every service, of the operator's commands and of a searcher.
func Write(f *setup.Folder) error {
	d := planned(f)
	var problems []error
	for _, identity := range Processes(f.Plan) {
		problems = append(problems, d.writeService(identity))
	}
	if f.Runs(mtls.CA) {
		problems = append(problems, d.write(Client, "ecl search", d.ClientConfig()))
		if f.Directory.IsZero() {
			problems = append(problems, new(directory.Roster).Write(Users(f)))
		}
	}
	return errors.Join(errors.Join(problems...), d.writeAdmin(d.AdminConfig()))
}

// AddProvider writes the configuration of a provider that was added to the folder.
func AddProvider(f *setup.Folder, name string) error {
	d, identity := planned(f), setup.ProviderIdentity(name)
	var operator adminclient.Config
	if err := config.LoadEnv(File(f, mtls.Admin), &operator, nil); err != nil {
		return err
	}
	if operator.Services == nil {
		operator.Services = map[string]string{}
	}
	operator.Services[identity] = d.grpc(identity)
	return errors.Join(d.writeService(identity), d.writeAdmin(operator))
}

func (d Deployment) writeAdmin(cfg adminclient.Config) error {
	return d.write(mtls.Admin, "the commands that manage the running services", cfg)
}

// writeService leaves alone a file that is there already.
func (d Deployment) writeService(identity string) error {
	if !absent(File(d.Folder, identity)) {
		return nil
	}
	if name, isProvider := providerName(identity); isProvider && absent(policyFile(d.Folder, name)) {
		if err := pki.WriteFile(policyFile(d.Folder, name), []byte(firstPolicy), 0o600); err != nil {
			return err
		}
	}
	return d.write(identity, "ecl serve "+mtls.Kind(identity), d.service(identity))
}

func (d Deployment) write(identity, reader string, cfg any) error {
	text, err := config.Marshal(cfg, d.Dir)
	if err != nil {
		return err
	}
	heading := fmt.Sprintf("# Give this as --config to %s. docs/configuration.md lists every key.\n", reader)
	return pki.WriteFile(File(d.Folder, identity), append([]byte(heading), text...), 0o600)
}

func absent(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}
