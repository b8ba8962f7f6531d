package bus

import (
	"cmp"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"ecl.example/ecl/internal/hosting/mtls"
)

// archiveFormat is the version of a backup file, which is JSON lines in gzip: a heading, each store
// followed by its entries, and an end. A store that is named again continues. The file does not
// depend on how NATS keeps its own.
const archiveFormat = 1

// line is any line of a backup. One group of its fields is set.
type line struct {
	Backup int       `json:"ecl_backup,omitempty"`
	Made   time.Time `json:"made,omitzero"`

	Store  Store  `json:"store,omitempty"`
	Owner  string `json:"owner,omitempty"`
	Format int    `json:"format,omitempty"`
	// Account is the service whose part of the audit stream this is.
	Account string `json:"account,omitempty"`

	Topic   string    `json:"topic,omitempty"` // the subject, after the store's own part
	Data    []byte    `json:"data,omitempty"`
	Deleted bool      `json:"deleted,omitempty"`
	Expires time.Time `json:"expires,omitzero"`

	End bool `json:"end,omitempty"`
}

// Contents says how much of one store a backup holds.
type Contents struct {
	Owner   string `json:"owner"`
	Store   Store  `json:"store"`
	Entries int    `json:"entries"`
	Bytes   int64  `json:"bytes"`
}

// tally returns the index of a store's contents, which it adds if need be.
func tally(all *[]Contents, owner string, store Store) int {
	at := slices.IndexFunc(*all, func(c Contents) bool { return c.Store == store && c.Owner == owner })
	if at < 0 {
		at, *all = len(*all), append(*all, Contents{Owner: owner, Store: store})
	}
	return at
}

func (c *Contents) count(entry line) {
	c.Entries, c.Bytes = c.Entries+1, c.Bytes+int64(len(entry.Data))
}

// placeOf returns a store of any owner, and refuses one that a later release wrote.
func placeOf(store Store, owner string, format int) (place, error) {
	for _, d := range table() {
		if d.store == store && format <= d.format {
			d.format = format
			return place{definition: d, holder: owner}, nil
		}
	}
	return place{}, fmt.Errorf("the store %q of %s has format %d, which is newer than this ecl; upgrade ecl", store, owner, format)
}

// shelf is a store in an account.
type shelf struct {
	place
	account string // its owner
}

// readArchive calls visit once with each store and no entry, and with each of the store's entries.
func readArchive(r io.Reader, visit func(shelf, *line) error) (contents []Contents, err error) {
	var heading line
	var decoder *json.Decoder
	if plain, err := gzip.NewReader(r); err == nil {
		decoder = json.NewDecoder(plain)
		_ = decoder.Decode(&heading) // it stays empty, which is reported next
	}
	if heading.Backup < 1 {
		return nil, errors.New("this is not a file that ecl backup wrote")
	} else if heading.Backup > archiveFormat {
		return nil, fmt.Errorf("the backup has format %d, and this ecl reads only up to %d; upgrade ecl", heading.Backup, archiveFormat)
	}
	seen := map[[3]string]bool{}
	for current, at := (shelf{}), -1; err == nil; {
		var l line
		switch damage := decoder.Decode(&l); {
		case damage != nil:
			return nil, damaged(damage)
		case l.End:
			if _, err := decoder.Token(); !errors.Is(err, io.EOF) { // reading to the end makes gzip check its sum
				return nil, damaged(cmp.Or(err, errors.New("something follows its end")))
			}
			return contents, nil
		case l.Store != "" && l.Owner != deployment && mtls.Kind(l.Owner) == "":
			return nil, damaged(fmt.Errorf("%q is not a service", l.Owner))
		case l.Account != "" && (l.Owner != deployment || !isService(l.Account)):
			return nil, damaged(fmt.Errorf("%q has no account for the store %q", l.Account, l.Store))
		case l.Store != "":
			at = tally(&contents, l.Owner, l.Store)
			current.account = cmp.Or(l.Account, l.Owner)
			id := [...]string{current.account, l.Owner, string(l.Store)}
			if current.place, err = placeOf(l.Store, l.Owner, l.Format); err == nil && !seen[id] {
				seen[id], err = true, visit(current, nil)
			}
		case l.Topic == "" || at < 0:
			return nil, damaged(errors.New("an entry belongs to no store"))
		default:
			contents[at].count(l)
			err = visit(current, &l)
		}
	}
	return nil, err
}

func damaged(cause error) error {
	return fmt.Errorf("the backup is damaged or cut short (%w); use another copy", cause)
}

// CheckBackup reads a whole backup, and says what it holds or why it cannot be restored.
func CheckBackup(r io.Reader) ([]Contents, error) {
	return readArchive(r, func(shelf, *line) error { return nil })
}
