package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A move's progress is kept under stageKey, in the bucket of accounts.
const (
	stageKey = "move"
	agreed   = "agreed"  // no server lets a client in
	copying  = "copying" // the originals still count
	copied   = "copied"  // the copies count
)

const rollCallSubject = "ecl.servers.roll-call"

// clusterMove takes the stores of the first release out of the common account. A cluster's streams
// cannot be moved as files, so one server copies them while none has a client. It begins once every
// server knows accounts, and after a crash at any point it is taken up again.
//
// A new or a lone server finds nothing to move, and only puts up the signpost.
type clusterMove struct {
	bus      *Bus
	door     *doorkeeper
	name     string
	servers  int
	storeDir string
	stopped  atomic.Bool // this server has seen that the move is agreed, and has closed its door
}

// answer is one server's to the roll call.
type answer struct {
	Name    string `json:"name"`
	Stopped bool   `json:"stopped"`
	Free    int64  `json:"free"`
}

// finish takes the next steps, and fails unless they were the last.
func (m *clusterMove) finish(ctx context.Context) error {
	if done, err := m.bus.hasAccounts(ctx); done || err != nil {
		return err
	}
	stage, err := m.stage(ctx)
	if err != nil {
		return err
	}
	originals, err := m.originals(ctx)
	if err != nil {
		return err
	}
	if stage == "" && len(originals) > 0 {
		m.door.set(together)
		return m.propose(ctx, originals)
	}
	m.door.set(closed)
	m.stopped.Store(true)
	if stage != "" {
		if err := m.carryOut(ctx); err != nil {
			return err
		}
	}
	return insist(ctx, func(ctx context.Context) error {
		_, err := m.bus.js.CreateStream(ctx, signpost(m.bus.replicas))
		return err
	})
}

func (m *clusterMove) originals(ctx context.Context) ([]*jetstream.StreamInfo, error) {
	streams, err := m.bus.streams(ctx)
	return slices.DeleteFunc(streams, func(s *jetstream.StreamInfo) bool { return !belongsApart(s.Config) }), err
}

// stage does not create the bucket, which would keep the first release from taking a backup.
func (m *clusterMove) stage(ctx context.Context) (string, error) {
	p, err := locate(accountList, m.bus.Identity())
	if err != nil {
		return "", err
	}
	p.user = ""
	stage, _, err := (&Bucket[string]{h: &handle{bus: m.bus, place: p}}).Get(ctx, stageKey)
	if errors.Is(err, ErrNotFound) {
		return "", nil
	}
	return stage, err
}

// propose has copying begin, if every server is there and has room.
func (m *clusterMove) propose(ctx context.Context, originals []*jetstream.StreamInfo) error {
	answers, err := m.callRoll(ctx)
	if err != nil {
		return err
	}
	var needed int64
	for _, original := range originals {
		if original.Config.Storage == jetstream.FileStorage {
			needed += int64(original.State.Bytes)
		}
	}
	for _, a := range answers {
		if a.Free < needed+needed/4 {
			return fmt.Errorf("%s needs %d MiB of free disk for a second copy of the stores, and has %d; enlarge its volume", a.Name, (needed+needed/4)>>20+1, a.Free>>20)
		}
	}
	listed, err := OpenBucket[string](ctx, m.bus, accountList)
	if err != nil {
		return err
	}
	if _, err := listed.Create(ctx, stageKey, agreed); err != nil && !errors.Is(err, ErrConflict) {
		return err
	}
	return errors.New("the stores are about to be moved")
}

// carryOut is left to the server whose name comes first, so that it is never done by two.
func (m *clusterMove) carryOut(ctx context.Context) error {
	answers, err := m.callRoll(ctx)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(answers, func(a answer) bool { return !a.Stopped }) || answers[0].Name != m.name {
		return fmt.Errorf("%s is moving the stores, or is about to", answers[0].Name)
	}
	originals, err := m.originals(ctx) // only now can no client add one
	if err != nil {
		return err
	}
	if err := m.bus.copyApart(ctx, originals); err != nil {
		return err
	}
	m.bus.options.Log.Info("every NATS stream has been copied; removing the originals")
	for _, original := range originals {
		if err := m.bus.deleteStream(ctx, original.Config.Name); err != nil {
			return err
		}
	}
	return nil
}

func (m *clusterMove) answerRollCalls() error {
	_, err := m.bus.conn.Subscribe(rollCallSubject, func(call *nats.Msg) {
		free, _ := freeSpace(m.storeDir)                                 // none, if it cannot be told
		reply, _ := json.Marshal(answer{m.name, m.stopped.Load(), free}) // it holds only plain values
		_ = call.Respond(reply)                                          // the caller asks again
	})
	return err
}

// callRoll returns the answers of all servers, by name. One of the first release gives none.
func (m *clusterMove) callRoll(ctx context.Context) (answers []answer, err error) {
	replies, err := m.bus.conn.SubscribeSync(m.bus.conn.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = replies.Unsubscribe() }() // it fails only if the bus is closed
	if err := m.bus.conn.PublishRequest(rollCallSubject, replies.Subject, nil); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for len(answers) < m.servers {
		var a answer
		if reply, err := replies.NextMsgWithContext(ctx); err != nil || json.Unmarshal(reply.Data, &a) != nil {
			return nil, fmt.Errorf("only %d of the %d servers run this release; upgrade or start the others", len(answers), m.servers)
		}
		answers = append(answers, a)
	}
	slices.SortFunc(answers, func(a, b answer) int { return strings.Compare(a.Name, b.Name) })
	return answers, nil
}
