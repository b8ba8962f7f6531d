package repository

import (
	"fmt"
	"strings"

	"ecl.example/ecl/cmd/ecl/internal/console"
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/identity/saml"
	"ecl.example/ecl/internal/repository/policy"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

type policyTestCommand struct {
	File       string   `arg:"" type:"path" help:"The policy file."`
	Operation  string   `default:"search" help:"search, gather, submit or request."`
	Collection string   `default:"main" help:"The collection that the caller wants."`
	Attribute  []string `sep:"none" placeholder:"NAME=VALUE" help:"An attribute that the caller brings. Repeat it for several."`
	Role       string   `help:"The caller's role, such as faculty."`
	Member     string   `help:"The member that vouches for a federated caller."`
	Handle     string   `help:"A federated caller's handle."`
	Username   string   `help:"The caller's account, under the username profile."`
	JSON       bool     `help:"Print the decision as JSON."`
}

func (*policyTestCommand) Help() string {
	return `Checks the file, and shows what each rule makes of one caller. The exit status is 0 if the caller is allowed, and 3 if denied.
A caller with --username has that profile; one with other details is federated; one with none is anonymous.
Rules that may not do what was meant are warned of: as at a federated provider, unless --username is given.

    ecl policy test policy.yaml --collection exams --attribute eduPersonScopedAffiliation=faculty@north.example`
}

func (c *policyTestCommand) Run(con *console.Console) error {
	op, err := policy.ParseOperation(c.Operation)
	if err != nil {
		return console.Usagef("--operation: %v", err)
	}
	caller, err := c.caller()
	if err != nil {
		return err
	}
	file, err := policy.Open(c.File, nil, func(*policy.Policy, error) {})
	if err != nil {
		return err
	}
	rules := file.Policy()
	decision, verdicts := rules.Decide(op, caller, []string{c.Collection}), rules.Explain(op, caller, c.Collection)
	report := policyReport{Rules: verdicts, Warnings: rules.Warnings(c.profileToWarnFor())}
	if op == eclv1.Operation_OPERATION_SUBMIT {
		granted := len(decision.Collections)
		decision = rules.DecideSubmit(caller, []string{c.Collection}, c.Collection)
		report.unreadable = len(decision.Collections) < granted
	}
	report.OwnRecords = len(decision.OwnCollections) > 0
	if report.Allowed = report.OwnRecords || len(decision.Collections) > 0; !report.Allowed {
		report.Missing = decision.Missing
	}
	if err := c.print(con, report); err != nil || report.Allowed {
		return err
	}
	return fault.New(fault.Denied, "no rule lets this caller %s in %q", strings.ToLower(c.Operation), c.Collection)
}

type policyReport struct {
	Allowed    bool             `json:"allowed"`
	OwnRecords bool             `json:"own_records,omitempty"`
	Missing    []string         `json:"missing_attributes,omitempty"`
	Rules      []policy.Verdict `json:"rules"`
	Warnings   []string         `json:"warnings,omitempty"`

	// unreadable says that a rule grants others' records, but none lets the caller read them.
	unreadable bool
}

// profileToWarnFor is not the caller's, since a federated provider's policy is often tried on nobody.
func (c *policyTestCommand) profileToWarnFor() eclv1.Profile {
	if c.Username != "" {
		return eclv1.Profile_PROFILE_USERNAME
	}
	return eclv1.Profile_PROFILE_FEDERATED
}

func (c *policyTestCommand) print(con *console.Console, report policyReport) error {
	for _, warning := range report.Warnings {
		con.Warn(warning)
	}
	if c.JSON {
		return con.PrintJSON(report)
	}
	switch {
	case report.unreadable:
		fmt.Fprintln(con.Out, "Allowed, for new records and the caller's own. To change others', the caller must also be allowed to read the collection.")
	case report.OwnRecords:
		fmt.Fprintln(con.Out, "Allowed, for new records and the caller's own.")
	case report.Allowed:
		fmt.Fprintln(con.Out, "Allowed.")
	case len(report.Missing) > 0:
		fmt.Fprintf(con.Out, "Denied. The caller would be told that the request lacks %s.\n", strings.Join(report.Missing, ", "))
	default:
		fmt.Fprintln(con.Out, "Denied.")
	}
	rows := [][]string{{"RULE", "ALLOWS", "WHY"}}
	for _, verdict := range report.Rules {
		rows = append(rows, []string{verdict.Rule, map[bool]string{true: "yes", false: "no"}[verdict.Allows], verdict.Reason})
	}
	return con.PrintTable(rows)
}

func (c *policyTestCommand) caller() (*eclv1.Caller, error) {
	caller := &eclv1.Caller{Profile: eclv1.Profile_PROFILE_ANONYMOUS, Username: c.Username, Handle: c.Handle, Member: c.Member, Role: c.Role}
	switch {
	case c.Username != "":
		caller.Profile = eclv1.Profile_PROFILE_USERNAME
	case len(c.Attribute) > 0 || c.Handle+c.Member+c.Role != "":
		caller.Profile = eclv1.Profile_PROFILE_FEDERATED
	}
	for _, pair := range c.Attribute {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, console.Usagef("--attribute %q is not NAME=VALUE, like eduPersonAffiliation=member", pair)
		}
		definition, _ := saml.Lookup(name)
		caller.Attributes = append(caller.Attributes, &eclv1.Attribute{Name: definition.Name, Values: []string{value}})
	}
	return caller, nil
}
