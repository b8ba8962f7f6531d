// Package compat runs today's ecl with each released one: as its client, as its fellow member, and
// as the heir to its data. "make compat" runs it, with the folders beneath.
package compat
