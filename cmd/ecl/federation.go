package main

// federationCommands are the commands for those who found, join and govern a federation.
type federationCommands struct {
	Metadata struct {
		Inspect metadataInspectCommand `cmd:"" help:"List the entities in SAML metadata, and check its signature."`
	} `cmd:"" group:"Running a federation" help:"Read SAML metadata."`
}
