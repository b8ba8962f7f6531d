// Package eclv1 holds the messages of the ECL protocol and the gRPC contracts between the services.
// A repository that connects its own code implements [RepositoryServiceServer].
package eclv1
