package main

// institutionCommands are the commands for an institution's operator.
type institutionCommands struct{}
