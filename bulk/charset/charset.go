// Package charset turns a text file into UTF-8, whatever it was saved as.
//
// It believes what a file marks (a byte-order mark, an XML declaration) and what
// the user says, and never guesses a code page. Bytes that mean nothing in the
// file's encoding come out as invalid UTF-8, so that a reader, which knows the
// line, finds them with one check and calls [Explain].
package charset

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// headSize is how much of a file is examined before it is decoded.
const headSize = 64 << 10

// Options say how to decode.
type Options struct {
	// Encoding names the encoding of files that do not mark their own.
	Encoding string
	// Compose joins letters and their accents into single characters (NFC).
	Compose bool
}

// Check reports an encoding that is not known.
func (o Options) Check() error {
	_, err := lookup(o.Encoding)
	return err
}

var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)["']`)

// Decode returns the text of r as UTF-8, without a byte-order mark.
func Decode(r io.Reader, opts Options, note func(string)) (io.Reader, error) {
	in := bufio.NewReaderSize(r, headSize)
	head, err := in.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var text io.Reader = in
	if enc, mark := unicodeEncoding(head); enc != nil {
		if _, err := in.Discard(mark); err != nil {
			return nil, err
		}
		if enc != unicode.UTF8 {
			text = transform.NewReader(in, enc.NewDecoder())
		}
	} else if enc, err := codePage(head, opts.Encoding, note); err != nil {
		return nil, err
	} else if enc != unicode.UTF8 {
		text = transform.NewReader(in, transform.Chain(enc.NewDecoder(), unreplacer{}))
	}
	if opts.Compose {
		return norm.NFC.Reader(text), nil
	}
	if text == in && isUTF8(head) && !norm.NFC.IsNormal(head) {
		note("some accents are separate characters, and are kept so; --compose-accents joins them to their letters")
	}
	return text, nil
}

// unicodeEncoding recognises the Unicode encodings that show in a file's first
// bytes, and returns the length of the byte-order mark.
func unicodeEncoding(head []byte) (enc encoding.Encoding, mark int) {
	little := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	for _, known := range []struct {
		mark string
		enc  encoding.Encoding
	}{
		{"\xef\xbb\xbf", unicode.UTF8},
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", little},
		{"\xfe\xff", big},
	} {
		if bytes.HasPrefix(head, []byte(known.mark)) {
			return known.enc, len(known.mark)
		}
	}
	// Every format starts with ASCII, which in UTF-16 has a zero in every other byte.
	switch {
	case len(head) < 4:
	case head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return little, 0
	case head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return big, 0
	}
	return nil, 0
}

// codePage chooses the encoding of a file that has no byte-order mark.
func codePage(head []byte, name string, note func(string)) (encoding.Encoding, error) {
	// A declaration that can be read as ASCII is wrong if it says UTF-16.
	if m := declaration.FindSubmatch(head); m != nil && !strings.HasPrefix(strings.ToLower(string(m[1])), "utf") {
		name = string(m[1])
	}
	enc, err := lookup(name)
	if err != nil {
		return nil, err
	}
	// Text in a code page is almost never valid UTF-8 too, so one --encoding
	// can serve a folder in which only some files need it.
	if enc != unicode.UTF8 && isUTF8(head) && bytes.ContainsFunc(head, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError }) {
		note("is UTF-8, and is read so rather than as " + name)
		return unicode.UTF8, nil
	}
	return enc, nil
}

// isUTF8 is utf8.Valid for a head, whose last character may be cut.
func isUTF8(head []byte) bool {
	if len(head) == headSize {
		for i := 0; i < utf8.UTFMax && head[len(head)-1] >= utf8.RuneSelf; i++ {
			start := utf8.RuneStart(head[len(head)-1])
			if head = head[:len(head)-1]; start {
				break
			}
		}
	}
	return utf8.Valid(head)
}

func lookup(name string) (encoding.Encoding, error) {
	if name == "" {
		return unicode.UTF8, nil
	}
	plain := strings.ToLower(strings.TrimSpace(name))
	if alias, ok := map[string]string{
		"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
		"latin-1": "latin1", "macroman": "macintosh", "mac-roman": "macintosh",
	}[plain]; ok {
		plain = alias
	}
	if enc, err := htmlindex.Get(plain); err == nil && enc != encoding.Replacement {
		return enc, nil
	}
	if enc, err := ianaindex.IANA.Encoding(plain); err == nil && enc != nil {
		return enc, nil
	}
	return nil, fmt.Errorf("unknown encoding %q: use a name such as utf-8, windows-1252, windows-1251, gbk or shift_jis", name)
}

// unreplacer turns the U+FFFD that a decoder writes for a bad byte back into a bad byte.
type unreplacer struct{ transform.NopResetter }

func (unreplacer) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[read:])
		if written+size > len(dst) {
			return written, read, transform.ErrShortDst
		}
		if r == utf8.RuneError {
			dst[written] = 0xff
			written++
		} else {
			written += copy(dst[written:], src[read:read+size])
		}
		read += size
	}
	return written, read, nil
}

// Explain returns the offset of the first byte of text that is not UTF-8, and
// a message that shows it and says what to do.
func Explain(text string) (offset int, reason string) {
	for offset < len(text) {
		r, size := utf8.DecodeRuneInString(text[offset:])
		if r == utf8.RuneError && size == 1 {
			break
		}
		offset += size
	}
	const around = 12
	near := text[max(0, offset-around):min(len(text), offset+around)]
	western, _ := charmap.Windows1252.NewDecoder().String(near)
	return offset, fmt.Sprintf("%q is not valid UTF-8, or not in the encoding given: name the file's encoding with --encoding "+
		"(with --encoding windows-1252 these bytes read %q)", near, western)
}
