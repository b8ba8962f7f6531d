package main

// institutionCommands are the commands for an institution's operator.
type institutionCommands struct {
	User userCommand `cmd:"" aliases:"account" group:"Running an institution" help:"Manage the users, or a provider's accounts, in a directory file."`
}
