// Package cql parses the syntax of the Contextual Query Language, version 1.2. It gives no meaning
// to indexes, relations or modifiers.
package cql

// Query is a parsed query.
type Query struct {
	Root *Node
	Sort []Operator
}

// Node is a search clause, or two nodes joined by a boolean operator.
type Node struct {
	// Prefixes apply to this node and all below it, outermost first.
	Prefixes []Prefix

	// Boolean, Left and Right are set together.
	Boolean     Operator
	Left, Right *Node

	Index    string
	Relation Operator
	// Term keeps its backslashes, since they tell a mask from a plain character.
	Term   string
	Quoted bool
}

// Operator is a relation, a boolean operator or a sort key, with its modifiers.
type Operator struct {
	Name      string
	Modifiers []Modifier
}

// Modifier is /name or /name=value. Name is in lower case.
type Modifier struct {
	Name, Comparison, Value string
}

// Prefix binds a short name to a context set. An empty name sets the default.
type Prefix struct {
	Name, URI string
}

// ServerChoice is the index of a clause that names none.
const ServerChoice = "cql.serverChoice"
