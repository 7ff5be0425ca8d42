package structure

import "github.com/google/uuid"

// UUID is a java.util.UUID in network byte order.
type UUID [16]byte

// String returns the canonical, lower-case form.
func (u UUID) String() string { return uuid.UUID(u).String() }

// ParseUUID reads the 36-character form, in either case.
func ParseUUID(s string) (UUID, bool) {
	if len(s) != 36 {
		return UUID{}, false
	}
	u, err := uuid.Parse(s)
	return UUID(u), err == nil
}

// Char is a single character.
type Char rune

// Class is the fully qualified name of a Java class.
type Class string
