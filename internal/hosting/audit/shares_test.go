package audit

import "testing"

// A full stream refuses the ca's events, and so every login.
func TestStrangersLeaveRoomHoweverLongTheyGoOn(t *testing.T) {
	const daysKept = 400
	for _, room := range []int64{512 << 20, 4 << 30, 1 << 40} {
		daily := strangers.holders(Event{}, room)[0].Most + addresses.holders(Event{}, room)[0].Most
		if daily == 0 || daysKept*daily > room/2 {
			t.Errorf("of %d bytes they may take %d a day", room, daily)
		}
	}
}
