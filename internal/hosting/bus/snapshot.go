package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// chunkPatience is how long either end of a copy may take over one chunk.
const chunkPatience = time.Minute

// copyStream copies a stream that nobody writes to into another account, in place of any earlier
// copy. NATS's own snapshot keeps every entry's number and time, on which running services rely.
func copyStream(ctx context.Context, name string, from, to *Bus) error {
	if err := to.deleteStream(ctx, name); err != nil {
		return err
	}
	chunks, err := from.conn.SubscribeSync(from.conn.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = chunks.Unsubscribe() }() // it fails only if the bus is closed
	var snapshot server.JSApiStreamSnapshotResponse
	request := server.JSApiStreamSnapshotRequest{DeliverSubject: chunks.Subject, NoConsumers: true, ChunkSize: 16 << 10, WindowSize: 1 << 20}
	if err := from.ask(ctx, api+"STREAM.SNAPSHOT."+name, request, &snapshot); err != nil {
		return fmt.Errorf("reading it: %w", err)
	}
	var restore server.JSApiStreamRestoreResponse
	if err := to.ask(ctx, api+"STREAM.RESTORE."+name, server.JSApiStreamRestoreRequest{Config: *snapshot.Config, State: *snapshot.State}, &restore); err != nil {
		return fmt.Errorf("making its copy: %w", err)
	}
	for last := false; !last; {
		if last, err = passChunk(ctx, chunks, to, restore.DeliverSubject); err != nil {
			return err
		}
	}
	return nil
}

// passChunk hands on one chunk of a snapshot. The last is empty.
func passChunk(ctx context.Context, chunks *nats.Subscription, to *Bus, subject string) (last bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, chunkPatience)
	defer cancel()
	chunk, err := chunks.NextMsgWithContext(ctx)
	if err != nil {
		return false, fmt.Errorf("reading it: %w", err)
	}
	if status := chunk.Header.Get("Status"); status != "" && status != "204" {
		return false, fmt.Errorf("reading it: %s %s", status, chunk.Header.Get("Description"))
	}
	reply, err := to.conn.RequestWithContext(ctx, subject, chunk.Data)
	// The server that restores may have answered before this one has heard that it listens.
	for tries := 0; errors.Is(err, nats.ErrNoResponders) && tries < 200 && sleep(ctx, 10*time.Millisecond) == nil; tries++ {
		reply, err = to.conn.RequestWithContext(ctx, subject, chunk.Data)
	}
	if err == nil && len(reply.Data) > 0 {
		err = readReply(reply.Data, new(server.JSApiStreamCreateResponse))
	}
	if err != nil {
		return false, fmt.Errorf("writing its copy: %w", err)
	}
	if chunk.Reply != "" {
		err = chunk.Respond(nil)
	}
	return len(chunk.Data) == 0, err
}

type apiReply interface{ ToError() error }

func (b *Bus) ask(ctx context.Context, subject string, request any, reply apiReply) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	data, err := json.Marshal(request)
	if err != nil {
		return err
	}
	message, err := b.conn.RequestWithContext(ctx, subject, data)
	if err != nil {
		return err
	}
	return readReply(message.Data, reply)
}

func readReply(data []byte, reply apiReply) error {
	if err := json.Unmarshal(data, reply); err != nil {
		return err
	}
	return reply.ToError()
}

// awaitReplicas waits until every replica of a copy is whole. A restore fills only one, and the
// others catch up with it. It gives up once they stop gaining.
func (b *Bus) awaitReplicas(ctx context.Context, original *jetstream.StreamInfo) error {
	var lag uint64
	for gained := time.Now(); time.Since(gained) < chunkPatience; {
		stream, err := b.lookUp(ctx, original.Config.Name)
		if err != nil {
			return err
		}
		info, behind := stream.CachedInfo(), uint64(0)
		if info.State.LastSeq != original.State.LastSeq {
			return fmt.Errorf("its copy ends at entry %d, and not at %d", info.State.LastSeq, original.State.LastSeq)
		}
		var replicas []*jetstream.PeerInfo
		if info.Cluster != nil {
			replicas = info.Cluster.Replicas
		}
		if len(replicas)+1 >= info.Config.Replicas && !slices.ContainsFunc(replicas, func(p *jetstream.PeerInfo) bool { return !p.Current }) {
			return nil
		}
		for _, replica := range replicas {
			behind += replica.Lag
		}
		if behind != lag {
			lag, gained = behind, time.Now()
		}
		if err := sleep(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
	return errors.New("its copy did not reach every replica")
}
