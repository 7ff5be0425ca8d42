package auth

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/hgraphd/hgraphd/traversal/service"
)

// ErrRefused is the answer to a wrong name and to a wrong password alike.
var ErrRefused = errors.New("the user name or the password is wrong")

const (
	// reloadInterval is how long a change to the file may go unnoticed.
	reloadInterval = time.Second
	// maxPassword is how much of a password bcrypt reads.
	maxPassword = 72
)

// Users checks logins against a users file. It is safe for concurrent use.
type Users struct {
	path string
	log  *slog.Logger
	// decoy is checked for an unknown name, which so takes as long as a known one.
	decoy User
	// hashing holds a token for each password being hashed, so that a flood of
	// logins leaves processors for queries.
	hashing chan struct{}
	key     string

	current atomic.Pointer[snapshot]
	reload  sync.Mutex
}

// snapshot is the file as it was read at one time.
type snapshot struct {
	*File
	text []byte
	read time.Time
	// proven maps a name to a keyed digest of the password that bcrypt accepted.
	// HTTP sends the password with every request.
	proven *sync.Map
}

// Open reads the users file at path.
func Open(path string, log *slog.Logger) (*Users, error) {
	u := &Users{path: path, log: log, key: rand.Text(), hashing: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))}
	first, err := u.read(nil)
	if err != nil {
		return nil, err
	}
	u.current.Store(first)
	return u, u.decoy.SetPassword(rand.Text())
}

func (u *Users) read(last *snapshot) (*snapshot, error) {
	text, err := os.ReadFile(u.path)
	if err != nil {
		return nil, fmt.Errorf("reading the users file: %w", err)
	}
	if last != nil && bytes.Equal(text, last.text) {
		return last.renewed(), nil
	}
	f, err := parse(u.path, text)
	return &snapshot{File: f, text: text, read: time.Now(), proven: new(sync.Map)}, err
}

func (s *snapshot) renewed() *snapshot {
	next := *s
	next.read = time.Now()
	return &next
}

// snapshot returns the file as it was at most maxAge ago.
func (u *Users) snapshot(maxAge time.Duration) *snapshot {
	if s := u.current.Load(); time.Since(s.read) < maxAge {
		return s
	}
	u.reload.Lock()
	defer u.reload.Unlock()
	last := u.current.Load()
	if time.Since(last.read) < maxAge {
		return last
	}
	next, err := u.read(last)
	if err != nil {
		u.log.Error("keeping the users that were last read", "error", err)
		next = last.renewed()
	}
	u.current.Store(next)
	return next
}

// Login checks a name and password. Its error is [ErrRefused] or the context's.
func (u *Users) Login(ctx context.Context, name, password string) (*Identity, error) {
	mac := hmac.New(sha256.New, []byte(u.key))
	mac.Write([]byte(password))
	digest := mac.Sum(nil)
	s := u.snapshot(reloadInterval)
	if proven, ok := s.proven.Load(name); ok && hmac.Equal(proven.([]byte), digest) {
		return &Identity{Name: name, hash: s.Users[name].Password, users: u}, nil
	}

	select {
	case u.hashing <- struct{}{}:
		defer func() { <-u.hashing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	s = u.snapshot(0) // a user who has just been added can log in at once
	user, known := s.Users[name]
	if !known {
		user = &u.decoy
	}
	err := bcrypt.CompareHashAndPassword([]byte(user.Password), []byte(password))
	if err != nil || !known || len(password) > maxPassword {
		return nil, ErrRefused
	}
	s.proven.Store(name, digest)
	return &Identity{Name: name, hash: user.Password, users: u}, nil
}

// Identity is a user who has logged in.
type Identity struct {
	Name  string
	hash  string
	users *Users
}

// Access returns the user's present rights to a graph. A user who has been
// removed, or whose password has changed since the login, has none.
func (id *Identity) Access(graph string) service.Access {
	user := id.users.snapshot(reloadInterval).Users[id.Name]
	if user == nil || user.Password != id.hash {
		return service.NoAccess
	}
	return user.Access(graph)
}

// ParsePlain reads a SASL PLAIN message (RFC 4616) in base64. It ignores the
// identity to act as: a user acts as no other.
func ParsePlain(encoded string) (name, password string, err error) {
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	parts := strings.SplitN(string(decoded), "\x00", 3)
	if err != nil || len(parts) != 3 {
		return "", "", errors.New("the login is not a SASL PLAIN message in base64, which is the one mechanism that this server takes")
	}
	return parts[1], parts[2], nil
}
