package testkit

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
)

// PortRange is how many ports FreePorts finds.
const PortRange = 300

// FreePorts returns the first of a range of free loopback ports, which no other test is given. They
// lie below those that the system hands out, so a service can stop and have its ports back.
func FreePorts(tb testing.TB) int {
	tb.Helper()
	listen := func(port int) (net.Listener, error) { return net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)) }
	for _, n := range rand.Perm(60) {
		first := 10000 + n*PortRange
		claim, err := listen(first + PortRange - 1)
		if err != nil {
			continue
		}
		tb.Cleanup(func() { _ = claim.Close() })
		free := true
		for port := first; port < first+PortRange-1 && free; port++ {
			listener, err := listen(port)
			free = err == nil && listener.Close() == nil
		}
		if free {
			return first
		}
	}
	tb.Fatal("there is no free range of ports")
	return 0
}
