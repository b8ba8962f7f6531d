// Package cluster tests the Helm chart and the image: as rendered, on an API server, in Docker under
// faults, and in kind. The tests have the build tag "cluster"; docs/kubernetes.md says how to run them.
package cluster
