package script

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// Error is a fault in a script, found while parsing or running it.
type Error struct {
	// Line and Column count from 1. Column counts characters.
	Line, Column int
	Message      string
	// Incomplete is true if the text ended where more could have mended it.
	Incomplete bool
}

func (e *Error) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
}

func errorAt(text string, offset int, format string, args ...any) *Error {
	before := text[:offset]
	return &Error{
		Line:    strings.Count(before, "\n") + 1,
		Column:  utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1,
		Message: fmt.Sprintf(format, args...),
	}
}

// fault is an error in a script that has yet to be given its place.
type fault string

func (f fault) Error() string { return string(f) }

func faultf(format string, args ...any) error { return fault(fmt.Sprintf(format, args...)) }

// place turns a fault into an [*Error], and leaves any other error as it is.
func place(err error, text string, offset int) error {
	if err == nil {
		return nil
	}
	if f, ok := errors.AsType[fault](err); ok {
		return errorAt(text, offset, "%s", f)
	}
	return err
}

// brief shortens a user's text for a message.
func brief(s string) string {
	const most = 60
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "..."
}
