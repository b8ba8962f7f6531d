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

// clearUnfinished removes the folders of streams that NATS was creating when it was killed. It writes
// a stream's two files of settings last, and never reports itself healthy beside a folder that lacks
// one. A folder that has entries is left, since they come back when its stream is created again.
func clearUnfinished(storeDir string, log *slog.Logger) error {
	store := os.DirFS(storeDir)
	folders, _ := fs.Glob(store, server.JetStreamStoreDir+"/*/streams/[^.]*") // the pattern is sound
	for _, folder := range folders {
		if !lacks(store, path.Join(folder, server.JetStreamMetaFile)) && !lacks(store, path.Join(folder, server.JetStreamMetaFileSum)) {
			continue
		}
		if !holdsNothing(store, folder) {
			log.Error("a NATS stream has entries but no settings; if a restore was interrupted, repeat it with --replace", "stream", path.Base(folder))
			continue
		}
		if err := os.RemoveAll(filepath.Join(storeDir, folder)); err != nil {
			return err
		}
	}
	return nil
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
