// Package audit records who was given what, in a stream that only the operator can read.
package audit

import (
	"encoding/json"
	"strings"
	"time"
)

// Action is what happened. Actions appear in the output of ecl audit, so their spelling is a promise.
type Action string

// The actions.
const (
	Login      Action = "login"
	Logout     Action = "logout"
	Issue      Action = "issue"
	Revoke     Action = "revoke"
	Reinstate  Action = "reinstate"
	Resolve    Action = "resolve" // a handle was traced to its user
	Release    Action = "release" // attributes were asserted to a provider
	Decide     Action = "decide"  // a provider allowed or denied an operation
	Publish    Action = "publish"
	Withdraw   Action = "withdraw"
	Change     Action = "change"  // records were imported, submitted or deleted
	Approve    Action = "approve" // a client-edge's users may reach a provider
	Disapprove Action = "disapprove"
)

// Event is one thing that happened. It never holds a query, a password or a key.
type Event struct {
	// Time and Service are filled in when the event is recorded.
	Time    time.Time `json:"time"`
	Service string    `json:"service"`

	Action Action `json:"action"`
	// Refused is the code of the fault, if the action was refused.
	Refused string `json:"refused,omitempty"`
	// Caller is the identity or the address that asked.
	Caller   string            `json:"caller,omitempty"`
	User     string            `json:"user,omitempty"`
	Handle   string            `json:"handle,omitempty"`
	Provider string            `json:"provider,omitempty"`
	Details  map[string]string `json:"details,omitempty"`

	// From is the address that a user's request came from. It is charged for the event, but not recorded.
	From string `json:"-"`
}

// maxField bounds each text in an event, since some are a sender's choice.
const maxField = 1024

// clipped returns a copy of bounded size, which shares no memory with a message.
func (e Event) clipped() Event {
	for _, field := range []*string{&e.Caller, &e.User, &e.Handle, &e.Provider} {
		*field = clip(*field)
	}
	details := make(map[string]string, len(e.Details))
	for name, value := range e.Details {
		details[name] = clip(value)
	}
	e.Details = details
	return e
}

func clip(text string) string {
	if len(text) <= maxField {
		return strings.Clone(text)
	}
	return strings.ToValidUTF8(text[:maxField], "") + "…"
}

func (e Event) line() []byte {
	line, _ := json.Marshal(e) // it holds only text and a present-day time
	return append(line, '\n')
}
