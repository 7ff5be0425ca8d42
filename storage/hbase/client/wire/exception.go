package wire

import "strings"

// Exception is a Java exception that a server answered with.
type Exception struct {
	// Class is the name of the exception's class, without its package.
	Class string
	// Message is the first line of its text.
	Message string
	// DoNotRetry is the server's word that the class is a DoNotRetryIOException.
	// Only the exception of a whole call carries it.
	DoNotRetry bool
}

func (e *Exception) Error() string {
	if e.Message == "" {
		return e.Class
	}
	return e.Class + ": " + e.Message
}

const maxMessageSize = 500

func newException(class, trace []byte) *Exception {
	name := string(class)
	line, _, _ := strings.Cut(string(trace), "\n")
	line = strings.TrimPrefix(strings.TrimPrefix(line, name), ": ")
	if len(line) > maxMessageSize {
		line = line[:maxMessageSize] + "..."
	}
	return &Exception{Class: name[strings.LastIndexAny(name, ".$")+1:], Message: strings.Clone(line)}
}

// exception decodes an ExceptionResponse, a NameBytesPair or a
// GenericExceptionMessage, which all start with a class and a text.
func (d *decoder) exception(b []byte) *Exception {
	e := newException(d.find(b, 1).bytes, d.find(b, 2).bytes)
	e.DoNotRetry = d.find(b, 5).uint != 0 // do_not_retry
	return e
}
