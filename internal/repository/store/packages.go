package store

import (
	"bytes"
	"context"
	"errors"
	"time"

	"ecl.example/ecl/internal/repository"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// orphanAge is far longer than any write takes between storing its package and naming it.
const orphanAge = 24 * time.Hour

var errNotStored = errors.New("the package is not in the object store yet")

// upload is a verified package on its way into the object store. Each gets an object of its own,
// so that dropping one record's package can never race with another record's taking it up.
type upload struct {
	description *eclv1.Package
	content     *repository.Spooled
	object      string // once stored
}

// packageFor returns the package that a record's next revision has, and its object.
func (s *Store) packageFor(h *head, upload *upload) (*eclv1.Package, string, error) {
	if h.live() && h.packageObject != "" {
		current, err := s.index.Get(h.id)
		if err != nil {
			return nil, "", err
		}
		if upload == nil {
			return current.GetPackage(), h.packageObject, nil
		}
		if bytes.Equal(current.GetPackage().GetSha256(), upload.description.GetSha256()) {
			return upload.description, h.packageObject, nil
		}
	}
	if upload == nil {
		return nil, "", nil
	}
	return upload.description, upload.object, nil
}

// commitOne commits at most one change. Its package is stored only once plan has shown that it is
// wanted, and before the entry that names it.
func (s *Store) commitOne(ctx context.Context, upload *upload, plan func() (*eclv1.LogChange, error)) error {
	var named bool // by an entry that was sent to the log, whatever came of it
	attempt := func() ([]*eclv1.LogChange, error) {
		change, err := plan()
		switch {
		case change == nil || err != nil:
			return nil, err
		case upload != nil && change.GetPackageObject() == "":
			return nil, errNotStored
		}
		named = named || upload != nil && change.GetPackageObject() == upload.object
		return []*eclv1.LogChange{change}, nil
	}
	visible, err := s.commit(ctx, attempt)
	if errors.Is(err, errNotStored) {
		upload.object = newObjectName(s.now())
		if err := s.objects.put(ctx, upload.object, upload.content); err != nil {
			s.dropPackage(ctx, upload.object)
			return err
		}
		if visible, err = s.commit(ctx, attempt); !named {
			s.dropPackage(ctx, upload.object)
		}
	}
	if err != nil {
		return err
	}
	return sleep(ctx, time.Until(visible))
}

// dropPackage leaves a failure to [Store.Sweep].
func (s *Store) dropPackage(ctx context.Context, object string) {
	if err := s.objects.remove(context.WithoutCancel(ctx), object); err != nil {
		s.log.Warn("a package that no record names was not removed", "object", object, "error", err)
	}
}

// Sweep removes the packages that an interrupted write has left without a record.
func (s *Store) Sweep(ctx context.Context) error {
	objects, err := s.objects.list(ctx)
	if err != nil {
		return err
	}
	// Only a plan is sure to see the whole log.
	named := map[string]bool{}
	if _, err := s.commit(ctx, func() ([]*eclv1.LogChange, error) {
		for _, h := range s.catalogue.heads {
			named[h.packageObject] = true
		}
		return nil, nil
	}); err != nil {
		return err
	}
	for _, object := range objects {
		if !named[object] && s.now().Sub(createdAt(object)) > orphanAge {
			s.dropPackage(ctx, object)
		}
	}
	return nil
}
