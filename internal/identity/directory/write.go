package directory

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/lockedfile"
	"go.yaml.in/yaml/v3"

	"ecl.example/ecl/internal/base/pki"
)

// Edit changes a directory file, or starts one. It holds a lock meanwhile, so that two commands at
// once lose neither change.
func Edit(path string, change func(*Roster) error) error {
	unlock, err := lockedfile.MutexAt(path + ".lock").Lock()
	if err != nil {
		return fmt.Errorf("locking the directory: %w", err)
	}
	defer unlock()
	roster, err := ReadRoster(path)
	if errors.Is(err, fs.ErrNotExist) {
		roster, err = &Roster{}, nil
	}
	if err != nil {
		return err
	}
	if err := change(roster); err != nil {
		return err
	}
	return roster.Write(path)
}

// Write replaces the file in one step, so that a running service never reads half of it. A new
// file is for its owner alone; an existing one keeps its permissions and comments.
func (r *Roster) Write(path string) error {
	for id, entry := range r.Users {
		if err := entry.check(); err != nil {
			return fmt.Errorf("user %q: %w", id, err)
		}
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := os.FileMode(0o600)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode().Perm()
	}
	old, _ := os.ReadFile(path) // there may be none
	data, err := r.encode(old)
	if err != nil {
		return fmt.Errorf("encoding the directory: %w", err)
	}
	return pki.WriteFile(path, data, mode)
}

func (r *Roster) encode(old []byte) ([]byte, error) {
	r.Version = rosterVersion
	document := &yaml.Node{Kind: yaml.DocumentNode, Content: []*yaml.Node{{}}}
	if err := document.Content[0].Encode(r); err != nil {
		return nil, err
	}
	if before := new(yaml.Node); yaml.Unmarshal(old, before) == nil {
		copyComments(document, before)
	}
	var data bytes.Buffer
	encoder := yaml.NewEncoder(&data)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(document), encoder.Close())
	return data.Bytes(), err
}

// copyComments gives each node the comments of the one that had its place.
func copyComments(to, from *yaml.Node) {
	to.HeadComment, to.LineComment, to.FootComment = from.HeadComment, from.LineComment, from.FootComment
	if to.Kind != yaml.ScalarNode {
		// A comment after a value needs that value to stay on one line.
		if to.Style = from.Style & yaml.FlowStyle; from.Kind == yaml.ScalarNode && from.Value != "" {
			to.Style = yaml.FlowStyle
		}
	}
	if to.Kind != from.Kind {
		return
	}
	if to.Kind != yaml.MappingNode {
		for i := range min(len(to.Content), len(from.Content)) {
			copyComments(to.Content[i], from.Content[i])
		}
		return
	}
	places := map[string]int{}
	for i := 0; i < len(from.Content); i += 2 {
		places[Fold(from.Content[i].Value)] = i
	}
	for i := 0; i < len(to.Content); i += 2 {
		if was, ok := places[Fold(to.Content[i].Value)]; ok {
			copyComments(to.Content[i], from.Content[was])
			copyComments(to.Content[i+1], from.Content[was+1])
		}
	}
}
