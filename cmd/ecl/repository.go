package main

// repositoryCommands are the commands for a repository's manager.
type repositoryCommands struct{}
