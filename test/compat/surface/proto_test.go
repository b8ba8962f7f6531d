//go:build compat

package surface

import "testing"

func TestProto(t *testing.T) { sinceEachRelease(t, compareProto) }

const protoSample = `
-- buf.yaml --
version: v2
modules: [{path: proto}]
breaking: {use: [WIRE]}
-- proto/ecl/v1/search.proto --
syntax = "proto3";
package ecl.v1;
message Query { string text = 1; }
enum Sort { SORT_UNSPECIFIED = 0; SORT_TITLE = 1; }
service EdgeService { rpc Search(Query) returns (Query); }
`

func TestProtoEdits(t *testing.T) {
	tryEdits(t, protoSample, ofArchives(compareProto), []edit{
		{"field removed", "string text = 1;",
			"reserved 1;", `field "1" with name "text" on message "Query" was deleted`,
			"string text = 1; int32 count = 2;"},
		{"field retyped", "string text = 1;",
			"bytes text = 1;", `changed type from "string" to "bytes"`,
			"string text = 1; bytes data = 2;"},
		{"enum value removed", "SORT_TITLE = 1;",
			"", `enum value "1" on enum "Sort" was deleted`,
			"SORT_TITLE = 1; SORT_DATE = 2;"},
		{"RPC removed", "rpc Search(",
			"rpc Find(", `RPC "Search" on service "EdgeService" was deleted`,
			"rpc Find(Query) returns (Query); rpc Search("},
	})
}
