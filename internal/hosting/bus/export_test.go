package bus

import "context"

// Divide is divide.
var Divide = divide

// Within asks for an account as admin does, whoever is connected.
func (b *Bus) Within(ctx context.Context, owner string) (*Bus, error) { return b.within(ctx, owner) }
