package main

// federationCommands are the commands for those who found, join and govern a federation.
type federationCommands struct{}
