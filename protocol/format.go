package protocol

import (
	"bytes"
	"fmt"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

// format is a serialization of requests and responses.
type format struct {
	mediaType string
	binary    bool
	// strings sends each result as its text, as the Console shows it.
	strings     bool
	v2, untyped bool
}

var (
	graphBinary = &format{mediaType: graphbinary.MediaType, binary: true}
	defaultJSON = &format{mediaType: "application/json"}
	// plainText is for HTTP responses only.
	plainText = &format{mediaType: "text/plain", strings: true}

	formats = [...]*format{
		graphBinary,
		{mediaType: graphson.MediaTypeV3},
		{mediaType: graphbinary.MediaType + "-stringd", binary: true, strings: true},
		defaultJSON,
		{mediaType: graphson.MediaTypeV2, v2: true},
		{mediaType: graphson.MediaTypeV3 + graphson.Untyped, untyped: true},
		{mediaType: graphson.MediaTypeV2 + graphson.Untyped, v2: true, untyped: true},
	}
)

// findFormat returns nil for a media type that is not served.
func findFormat[T string | []byte](mediaType T) *format {
	for _, f := range formats {
		if f.mediaType == string(mediaType) {
			return f
		}
	}
	return nil
}

// splitMessage takes the media type off the front of a binary message. With an
// error, it guesses at the format, so that the client can read the refusal.
func splitMessage(frame []byte) (*format, []byte, error) {
	if bytes.HasPrefix(frame, []byte(`{`)) {
		return defaultJSON, frame, nil
	}
	if len(frame) == 0 || int(frame[0]) >= len(frame) {
		return graphBinary, nil, fmt.Errorf("a binary message must start with the length of a media type, such as %s", graphbinary.MediaType)
	}
	end := 1 + int(frame[0])
	mediaType, body := frame[1:end], frame[end:]
	if f := findFormat(mediaType); f != nil {
		return f, body, nil
	}
	err := fmt.Errorf("the media type %q is not served: use GraphBinary 1.0, or GraphSON 2 or 3", mediaType)
	if bytes.HasPrefix(body, []byte(`{`)) {
		return &format{untyped: true}, body, err
	}
	return graphBinary, body, err
}

func (f *format) decode(body []byte, limits message.Limits, req *message.Request) error {
	if f.binary {
		return graphbinary.DecodeRequest(body, limits, req)
	}
	return graphson.DecodeRequest(body, limits, req)
}

// encoder writes responses in a format, for one kind of driver.
type encoder struct {
	*format
	graphBinary graphbinary.Encoder
	graphSON    graphson.Encoder
}

func (f *format) encoder(d *driver) encoder {
	if f.binary {
		return encoder{format: f, graphBinary: d.binaryEncoder()}
	}
	return encoder{format: f, graphSON: graphson.NewEncoder(f.v2, f.untyped, d.jsonAdapter())}
}

func (e *encoder) appendValue(dst []byte, v any) ([]byte, error) {
	switch {
	case e.format == plainText:
		return append(structure.AppendFormat(append(dst, "==>"...), v), '\n'), nil
	case e.strings:
		return e.graphBinary.Append(dst, structure.Format(v))
	case e.binary:
		return e.graphBinary.Append(dst, v)
	}
	return e.graphSON.Append(dst, v)
}

func (e *encoder) appendTraverser(dst []byte, t bytecode.Traverser) ([]byte, error) {
	if e.binary {
		return e.graphBinary.AppendTraverser(dst, t)
	}
	return e.graphSON.AppendTraverser(dst, t)
}

func (e *encoder) appendResponse(dst []byte, status *message.Status, results []byte, count int) ([]byte, error) {
	switch {
	case e.format == plainText:
		return append(dst, bytes.TrimSuffix(results, []byte("\n"))...), nil
	case e.binary:
		return graphbinary.AppendResponse(dst, status, results, count)
	}
	return e.graphSON.AppendResponse(dst, status, results)
}
