package protocol_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"flag"
	"io"
	"net/http"
	"net/url"
	"os"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/protocol/message"
	"github.com/hgraphd/hgraphd/structure"
)

var record = flag.String("record", "", "record "+recordingsFile+" anew from the reference server at this HTTP `URL`")

const (
	recordingsFile = "testdata/reference.json"
	recordedID     = "41d2e28a-20a4-4ab0-b379-d810dede3786"
)

// recording holds the reference server's responses to a script that returns one value.
type recording struct {
	Script  string          `json:"script"`
	Binary  string          `json:"graphbinary"`
	V3      json.RawMessage `json:"v3"`
	V2      json.RawMessage `json:"v2"`
	Untyped json.RawMessage `json:"untyped"`
}

func recordings(t testing.TB) []recording {
	t.Helper()
	text, err := os.ReadFile(recordingsFile)
	if err != nil {
		t.Fatal(err)
	}
	var all []recording
	if err := json.Unmarshal(text, &all); err != nil {
		t.Fatal(err)
	}
	return all
}

func (r recording) binary(t testing.TB) []byte {
	t.Helper()
	frame, err := hex.DecodeString(r.Binary)
	if err != nil {
		t.Fatal(err)
	}
	return frame
}

func recordAnew(t *testing.T) {
	ask := func(script, mediaType string) []byte {
		query := url.Values{"gremlin": {"[" + script + "]"}, "requestId": {recordedID}}
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, *record+"?"+query.Encode(), nil)
		if err != nil {
			t.Fatal(err)
		}
		req.Header.Set("Accept", mediaType)
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		if err != nil || resp.StatusCode != http.StatusOK {
			t.Fatalf("%s: %v %.300s", script, err, body)
		}
		return body
	}
	var lines [][]byte
	for _, r := range recordings(t) {
		r.Binary = hex.EncodeToString(ask(r.Script, graphbinary.MediaType))
		r.V3, r.V2 = ask(r.Script, graphson.MediaTypeV3), ask(r.Script, graphson.MediaTypeV2)
		r.Untyped = ask(r.Script, graphson.MediaTypeV3+graphson.Untyped)
		line, err := json.Marshal(r)
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}
	text := "[\n" + string(bytes.Join(lines, []byte(",\n"))) + "\n]\n"
	if err := os.WriteFile(recordingsFile, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

// TestSerializersMatchTheReference reads each recorded GraphBinary response, and
// requires the value to come out in every format as the reference wrote it.
func TestSerializersMatchTheReference(t *testing.T) {
	if *record != "" {
		recordAnew(t)
	}
	for _, r := range recordings(t) {
		t.Run(r.Script, func(t *testing.T) {
			status, results, err := graphbinary.DecodeResponse(r.binary(t))
			if err != nil || len(results) != 1 || status.RequestID.String() != recordedID {
				t.Fatalf("decoded %v, %v, %v", status, results, err)
			}
			value := results[0]
			checkBinary(t, &status, value, r.binary(t))
			checkJSON(t, graphson.NewEncoder(false, false, nil), &status, value, r.V3)
			checkJSON(t, graphson.NewEncoder(true, false, nil), &status, value, r.V2)
			// Untyped, the reference lists the Java fields of a graph instead of its elements.
			if _, ok := value.(*structure.Graph); !ok {
				checkJSON(t, graphson.NewEncoder(false, true, nil), &status, value, r.Untyped)
			}

			response, err := graphson.NewDecoder(message.Limits{}).Decode(r.V3)
			if err != nil {
				t.Fatal(err)
			}
			result, _ := response.(*structure.Map).Get("result")
			data, _ := result.(*structure.Map).Get("data")
			checkJSON(t, graphson.NewEncoder(false, false, nil), &status, data.([]any)[0], r.V3)
		})
	}
}

func checkBinary(t *testing.T, status *message.Status, value any, want []byte) {
	t.Helper()
	encoded, err := graphbinary.Encoder{}.Append(nil, value)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := graphbinary.AppendResponse(nil, status, encoded, 1); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%v\n got %x\nwant %x", err, got, want)
	}
}

func checkJSON(t *testing.T, e graphson.Encoder, status *message.Status, value any, want []byte) {
	t.Helper()
	encoded, err := e.Append(nil, value)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := e.AppendResponse(nil, status, encoded); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%v\n got %s\nwant %s", err, got, want)
	}
}
