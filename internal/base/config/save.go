package config

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Save writes cfg as a file that Load reads back, for its owner's eyes only. The file appears whole
// or not at all. Paths within its folder are written relative to it, so the folder can be moved.
func Save(path string, cfg any) error {
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return err
	}
	data, err := Marshal(cfg, dir)
	if err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, "."+filepath.Base(path)+"-*")
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	_, err = draft.Write(data)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, errors.Join(err, os.Remove(draft.Name())))
	}
	return nil
}

// Marshal returns the text of a file that will lie in dir. With no dir, paths are left as they are.
func Marshal(cfg any, dir string) ([]byte, error) {
	var root yaml.Node
	if err := root.Encode(cfg); err != nil {
		return nil, err
	}
	problems := walk(&root, reflect.TypeOf(cfg), func(node *yaml.Node, typ reflect.Type) error {
		switch typ {
		case reflect.TypeFor[Path]():
			if relative, err := filepath.Rel(dir, node.Value); dir != "" && err == nil && filepath.IsLocal(relative) {
				node.SetString(filepath.ToSlash(relative))
			}
		case reflect.TypeFor[time.Duration]():
			node.SetString(brief(node.Value))
		}
		return nil
	})
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	text := bytes.NewBufferString(fmt.Sprintf("version: %d\n", Version))
	if len(root.Content) == 0 {
		return text.Bytes(), nil
	}
	encoder := yaml.NewEncoder(text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(&root), encoder.Close())
	return text.Bytes(), err
}

// brief turns "8h0m0s" into "8h".
func brief(duration string) string {
	if strings.HasSuffix(duration, "m0s") {
		duration = strings.TrimSuffix(duration, "0s")
	}
	if strings.HasSuffix(duration, "h0m") {
		duration = strings.TrimSuffix(duration, "0m")
	}
	return duration
}
