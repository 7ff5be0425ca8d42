// Package auth keeps the users of a server: their hashed passwords and their
// rights to graphs, in a YAML file that "hgraphd user" maintains.
//
// [File] reads and writes that file. [Users] checks logins against it and
// follows its changes.
package auth

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
	"golang.org/x/crypto/bcrypt"

	"github.com/hgraphd/hgraphd/traversal/service"
)

// AllGraphs stands in a user's rights for each graph that they do not name.
const AllGraphs = "*"

// File is the content of a users file.
type File struct {
	Users map[string]*User `yaml:"users"`
}

// User is one entry of a users file.
type User struct {
	// Password is a bcrypt hash.
	Password string `yaml:"password"`
	// Rights maps a graph's name, or [AllGraphs], to a level of access.
	Rights map[string]Level `yaml:"rights,omitempty"`
}

// Level is a level of access that is written by name.
type Level service.Access

// MarshalText implements encoding.TextMarshaler.
func (l Level) MarshalText() ([]byte, error) { return []byte(service.Access(l).String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (l *Level) UnmarshalText(name []byte) error {
	for access := service.NoAccess; access <= service.Admin; access++ {
		if access.String() == string(name) {
			*l = Level(access)
			return nil
		}
	}
	return fmt.Errorf("%q is not a level of access: use none, read, write or admin", name)
}

// Access returns the user's rights to a graph.
func (u *User) Access(graph string) service.Access {
	if level, named := u.Rights[graph]; named {
		return service.Access(level)
	}
	return service.Access(u.Rights[AllGraphs])
}

// SetPassword replaces the user's password.
func (u *User) SetPassword(password string) error {
	if password == "" || strings.ContainsRune(password, 0) {
		return errors.New("a password must not be empty or hold a NUL character")
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	if err != nil {
		return fmt.Errorf("hashing the password: %w", err)
	}
	u.Password = string(hash)
	return nil
}

// CheckName refuses a name that SASL PLAIN or HTTP Basic cannot carry.
func CheckName(name string) error {
	if name == "" || strings.ContainsFunc(name, func(c rune) bool { return c == ':' || unicode.IsControl(c) }) {
		return fmt.Errorf("%q cannot be a user's name: it must not be empty or hold a colon or a control character", name)
	}
	return nil
}

// ReadFile reads and checks a users file.
func ReadFile(path string) (*File, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the users file: %w", err)
	}
	return parse(path, text)
}

func parse(path string, text []byte) (*File, error) {
	var f File
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&f); err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("users file %s: %w", path, err)
	}
	for name, user := range f.Users {
		if err := CheckName(name); err != nil {
			return nil, fmt.Errorf("users file %s: %w", path, err)
		}
		if user == nil || !isHash(user.Password) {
			return nil, fmt.Errorf("users file %s: the password of %q is not a bcrypt hash: set it with \"hgraphd user password\"", path, name)
		}
	}
	return &f, nil
}

func isHash(text string) bool {
	_, err := bcrypt.Cost([]byte(text))
	return err == nil
}

// Write replaces the file at path atomically. A new file can be read by its
// owner alone; one that exists keeps its mode and owner.
func (f *File) Write(path string) error {
	if err := f.write(path); err != nil {
		return fmt.Errorf("writing the users file: %w", err)
	}
	return nil
}

func (f *File) write(path string) error {
	text, err := yaml.Marshal(f)
	if err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	temp, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	if old, statErr := os.Stat(path); statErr == nil {
		err = errors.Join(temp.Chmod(old.Mode().Perm()), keepOwner(temp, old))
	}
	_, writeErr := temp.Write(text)
	if err := errors.Join(err, writeErr, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}
