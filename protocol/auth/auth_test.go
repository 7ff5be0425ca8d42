package auth

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/traversal/service"
)

func open(t *testing.T, password string) (*File, *Users) {
	t.Helper()
	ann := &User{Rights: map[string]Level{AllGraphs: Level(service.Read), "g": Level(service.Admin), "pay": Level(service.NoAccess)}}
	f := &File{Users: map[string]*User{"ann": ann}}
	path := filepath.Join(t.TempDir(), "users.yaml")
	if err := errors.Join(ann.SetPassword(password), f.Write(path)); err != nil {
		t.Fatal(err)
	}
	users, err := Open(path, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return f, users
}

func TestLogin(t *testing.T) {
	password := strings.Repeat("p", maxPassword)
	_, users := open(t, password)
	id, err := users.Login(t.Context(), "ann", password)
	if err != nil {
		t.Fatal(err)
	}
	for graph, want := range map[string]service.Access{"g": service.Admin, "other": service.Read, "pay": service.NoAccess} {
		if got := id.Access(graph); got != want {
			t.Errorf("access to %s is %v, want %v", graph, got, want)
		}
	}
	for _, wrong := range [][2]string{{"ann", "p"}, {"ann", password + "more"}, {"bob", password}} {
		if _, err := users.Login(t.Context(), wrong[0], wrong[1]); !errors.Is(err, ErrRefused) {
			t.Errorf("%v: got %v, want a refusal", wrong, err)
		}
	}
}

func TestChangesReachOpenLogins(t *testing.T) {
	f, users := open(t, "old")
	id, err := users.Login(t.Context(), "ann", "old")
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(users.path, []byte("users: ["), 0o600); err != nil {
		t.Fatal(err)
	}
	if users.snapshot(0); id.Access("g") != service.Admin {
		t.Error("a broken file replaced the last good one")
	}
	if err := errors.Join(f.Users["ann"].SetPassword("new"), f.Write(users.path)); err != nil {
		t.Fatal(err)
	}
	if _, err := users.Login(t.Context(), "ann", "new"); err != nil {
		t.Errorf("the new password: %v", err)
	}
	if _, err := users.Login(t.Context(), "ann", "old"); !errors.Is(err, ErrRefused) {
		t.Errorf("the old password: %v", err)
	}
	if got := id.Access("g"); got != service.NoAccess {
		t.Errorf("the old login still has %v access", got)
	}
}

func TestBadFiles(t *testing.T) {
	for text, want := range map[string]string{
		"users: {ann: {password: secret}}":   "not a bcrypt hash",
		"users: {ann: }":                     "not a bcrypt hash",
		"users: {ann: {rights: {g: owner}}}": `"owner" is not a level`,
		"users: {ann: {right: {g: read}}}":   "field right not found",
		"users: {'a:b': {}}":                 "colon",
	} {
		if _, err := parse("users.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", text, err, want)
		}
	}
}
