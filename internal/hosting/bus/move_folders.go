package bus

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

// moveFolders takes each stream that the first release left in the common account to its owner's,
// before a lone server starts. Each move is one rename, so a crash leaves nothing half done. It
// returns every owner that has a stream in an account of its own.
func moveFolders(storeDir string, log *slog.Logger) (owners []string, err error) {
	store := os.DirFS(storeDir)
	folders, _ := fs.Glob(store, streamFolders) // the pattern is sound
	for _, folder := range folders {
		// A stream that has lost its settings moves too, since its entries come back when it is created.
		cfg := jetstream.StreamConfig{Name: path.Base(folder)}
		settings, err := fs.ReadFile(store, path.Join(folder, server.JetStreamMetaFile))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		if _ = json.Unmarshal(settings, &cfg); !belongsApart(cfg) { // NATS reports what it cannot read
			continue
		}
		owner := ownerOfStream(cfg.Name)
		from, to := path.Dir(folder), path.Join(server.JetStreamStoreDir, accountOf(owner), "streams")
		if path.Base(path.Dir(from)) == commonAccount {
			if err := moveFolder(filepath.Join(storeDir, folder), filepath.Join(storeDir, to)); err != nil {
				return nil, fmt.Errorf("moving the NATS stream %s into the account of %s: %w", cfg.Name, owner, err)
			}
			log.Info("moved a NATS stream into its owner's account", "stream", cfg.Name)
		} else if from != to {
			continue // a service's own part of the audit stream
		}
		if !slices.Contains(owners, owner) {
			owners = append(owners, owner)
		}
	}
	return owners, nil
}

func moveFolder(folder, into string) error {
	to := filepath.Join(into, filepath.Base(folder))
	if _, err := os.Stat(to); !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(err, fmt.Errorf("both %s and %s exist, as if two copies of the data had been mixed; take one away", folder, to))
	}
	if err := os.MkdirAll(into, 0o700); err != nil {
		return err
	}
	return os.Rename(folder, to)
}
