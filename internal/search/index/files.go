package index

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/blevesearch/bleve/v2/index/scorch"
	bleve "github.com/blevesearch/bleve_index_api"
	segment "github.com/blevesearch/scorch_segment_api/v2"
	bolt "go.etcd.io/bbolt/errors"
)

// format must change with anything that changes what is stored for a record: the documents here,
// the weights in package rank, the fields in package query, and package words.
const format = "1"

const (
	formatKey   = "format"
	sequenceKey = "sequence"
	rootFile    = "root.bolt"
)

func openEngine(dir string, queue *bleve.AnalysisQueue, readOnly bool) (bleve.Index, error) {
	engine, err := scorch.NewScorch(scorch.Name, map[string]any{
		"path":         dir,
		"read_only":    readOnly,
		"bolt_timeout": "1s",
	}, queue)
	if err != nil {
		return nil, err
	}
	return engine, engine.Open()
}

// discardIfUnusable removes the index's own files, and nothing else in dir, if they fail a check.
func discardIfUnusable(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, rootFile)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	switch err := check(dir); {
	case err == nil:
		return nil
	case errors.Is(err, bolt.ErrTimeout):
		return fmt.Errorf("another process has the index in %s open; give each replica its own data folder", dir)
	}
	// Scorch removes the segments that no root names.
	return os.Remove(filepath.Join(dir, rootFile))
}

// check reads the whole index, since scorch trusts its files and would answer wrongly or crash.
func check(dir string) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("unreadable: %v", cause)
		}
	}()
	engine, err := openEngine(dir, nil, true)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, engine.Close()) }()
	return withSnapshot(engine, func(snapshot *scorch.IndexSnapshot) error {
		if stored := string(snapshot.Internal()[formatKey]); stored != format {
			return fmt.Errorf("format %q", stored)
		}
		for _, part := range snapshot.Segments() {
			if file, ok := part.Segment().(segment.PersistedSegment); ok {
				if err := checkSum(file.Path()); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// checkSum verifies the CRC-32 that ends a segment file.
func checkSum(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	sum := crc32.NewIEEE()
	if _, err := io.CopyN(sum, file, info.Size()-crc32.Size); err != nil {
		return err
	}
	var stored uint32
	if err := binary.Read(file, binary.BigEndian, &stored); err != nil {
		return err
	}
	if stored != sum.Sum32() {
		return fmt.Errorf("%s fails its checksum", path)
	}
	return nil
}
