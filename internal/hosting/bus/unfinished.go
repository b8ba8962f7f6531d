package bus

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
)

// streamFolders matches the folder of every stream in every account.
const streamFolders = server.JetStreamStoreDir + "/*/streams/[^.]*"

// clearUnfinished removes what NATS was making when it was killed, and beside which it would never
// again report itself healthy.
func clearUnfinished(storeDir string, log *slog.Logger) error {
	store := os.DirFS(storeDir)
	// NATS tests that it can write with such a file, and takes one that is left for an account.
	probes, _ := fs.Glob(store, server.JetStreamStoreDir+"/_test_*") // the pattern is sound
	for _, name := range append(probes, unfinishedStreams(store, log)...) {
		if err := os.RemoveAll(filepath.Join(storeDir, name)); err != nil {
			return err
		}
	}
	return nil
}

// unfinishedStreams returns the folders that lack one of a stream's two files of settings, which NATS
// writes last. One that has entries is left out, since they come back when the stream is created again.
func unfinishedStreams(store fs.FS, log *slog.Logger) (unfinished []string) {
	folders, _ := fs.Glob(store, streamFolders) // the pattern is sound
	for _, folder := range folders {
		switch {
		case !lacks(store, path.Join(folder, server.JetStreamMetaFile)) && !lacks(store, path.Join(folder, server.JetStreamMetaFileSum)):
		case holdsNothing(store, folder):
			unfinished = append(unfinished, folder)
		default:
			log.Error("a NATS stream has entries but no settings; if a restore was interrupted, repeat it with --replace", "stream", path.Base(folder))
		}
	}
	return unfinished
}

func lacks(store fs.FS, name string) bool {
	_, err := fs.Stat(store, name)
	return errors.Is(err, fs.ErrNotExist)
}

// holdsNothing is false if there is any doubt.
func holdsNothing(store fs.FS, folder string) bool {
	messages := path.Join(folder, "msgs")
	files, err := fs.ReadDir(store, messages)
	if err != nil {
		return lacks(store, messages)
	}
	return !slices.ContainsFunc(files, func(file fs.DirEntry) bool {
		info, err := file.Info()
		return path.Ext(file.Name()) == ".blk" && (err != nil || info.Size() > 0)
	})
}
