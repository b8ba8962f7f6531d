package main

// operationCommands are the commands for those who keep a deployment running.
type operationCommands struct{}
