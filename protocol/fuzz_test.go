package protocol_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
)

var fuzzLimits = message.Limits{Depth: 50, Bulk: 1000}

// FuzzGraphBinary requires that whatever decodes can be written in each format,
// and that writing and reading it again changes nothing more.
func FuzzGraphBinary(f *testing.F) {
	for _, r := range recordings(f) {
		_, results, err := graphbinary.DecodeResponse(r.binary(f))
		if err != nil {
			f.Fatal(err)
		}
		frame, err := graphbinary.AppendRequest(nil, &message.Request{Op: "eval", Args: *structure.MapOf("x", results[0])})
		if err != nil {
			f.Fatal(err)
		}
		f.Add(frame[1+len(graphbinary.MediaType):])
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		var req message.Request
		if graphbinary.DecodeRequest(src, fuzzLimits, &req) != nil {
			return
		}
		first := writeEveryWay(t, &req.Args)
		again, err := graphbinary.Decode(first, message.Limits{})
		if err != nil {
			t.Fatalf("cannot read %x back: %v", first, err)
		}
		if second := writeEveryWay(t, again); !bytes.Equal(first, second) {
			t.Fatalf("%x became %x", first, second)
		}
	})
}

// FuzzGraphSON requires that only JSON decodes, and that it can be written in each format.
func FuzzGraphSON(f *testing.F) {
	for _, r := range recordings(f) {
		for _, value := range []json.RawMessage{r.V3, r.V2} {
			f.Add([]byte(`{"requestId":"` + recordedID + `","op":"eval","args":` + string(value) + `}`))
		}
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		var req message.Request
		if graphson.DecodeRequest(src, fuzzLimits, &req) != nil {
			return
		}
		if !json.Valid(src) {
			t.Fatalf("accepted %q, which is not JSON", src)
		}
		writeEveryWay(t, &req.Args)
	})
}

// writeEveryWay returns the GraphBinary form.
func writeEveryWay(t *testing.T, v any) []byte {
	structure.Format(v)
	for _, v2 := range []bool{false, true} {
		text, err := graphson.NewEncoder(v2, false, nil).Append(nil, v)
		if err != nil || !json.Valid(bytes.TrimSuffix(text, []byte(","))) {
			t.Fatalf("wrote %q, %v", text, err)
		}
	}
	encoded, err := graphbinary.Encoder{}.Append(nil, v)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}
