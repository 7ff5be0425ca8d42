package server

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/hgraphd/hgraphd/protocol/graphbinary"
	"github.com/hgraphd/hgraphd/protocol/graphson"
	"github.com/hgraphd/hgraphd/tests/harness"
)

type reply struct {
	t      *testing.T
	what   string
	status int
	header http.Header
	body   string
}

// exchange sends a request with names and values of headers.
func exchange(t *testing.T, method, address, body string, headers ...string) reply {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	req.Host = req.Header.Get("Host")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err != nil {
		t.Fatal(err)
	}
	what := strings.Join(append([]string{method, address, body}, headers...), " ")
	return reply{t, what, resp.StatusCode, resp.Header, string(text)}
}

func get(t *testing.T, s *harness.Server, path string, headers ...string) reply {
	t.Helper()
	return exchange(t, http.MethodGet, s.HTTP+path, "", headers...)
}

func post(t *testing.T, s *harness.Server, body string, headers ...string) reply {
	t.Helper()
	return exchange(t, http.MethodPost, s.HTTP+"/gremlin", body, headers...)
}

func (r reply) expect(status int, text string) reply {
	r.t.Helper()
	if r.status != status || !strings.Contains(r.body, text) {
		r.t.Errorf("%.300s\n got %d %.500q\nwant %d with %q", r.what, r.status, r.body, status, text)
	}
	return r
}

func (r reply) expectHeader(name, want string) {
	r.t.Helper()
	if got := r.header.Get(name); got != want {
		r.t.Errorf("%.300s: %s is %q, want %q", r.what, name, got, want)
	}
}

func TestHTTPAccept(t *testing.T) {
	s := harness.Start(t)
	const v3, v2 = `"data":{"@type":"g:List","@value":[{"@type":"g:Int32","@value":7}]}`, `"data":[{"@type":"g:Int32","@value":7}]`
	for _, c := range []struct{ accept, mediaType, body string }{
		{"", "application/json", v3},
		{"text/html, */*;q=0.8", "application/json", v3},
		{graphson.MediaTypeV3, graphson.MediaTypeV3, v3},
		{"application/json;q=0.5, " + graphson.MediaTypeV2, graphson.MediaTypeV2, v2},
		{graphson.MediaTypeV3 + "; types=false", plainJSON, `"data":[7]`},
		{"*/*, " + graphson.MediaTypeV2 + graphson.Untyped, graphson.MediaTypeV2 + graphson.Untyped, `"data":[7]`},
		{graphbinary.MediaType, graphbinary.MediaType, "\x09\x00\x00\x00\x00\x01\x01\x00\x00\x00\x00\x07"},
		{"text/plain", "text/plain; charset=utf-8", "==>7"},
	} {
		post(t, s, `{"gremlin":"7"}`, "Accept", c.accept).expect(200, c.body).expectHeader("Content-Type", c.mediaType)
	}
	post(t, s, `{"gremlin":"g.addV()"}`, "Accept", "image/png").expect(400, "image/png")
	post(t, s, `{"gremlin":"g.V()"}`, "Accept", plainJSON).expect(200, `"data":[]`)
}

func TestHTTPRequests(t *testing.T) {
	s := harness.Start(t, "--graph", "g", "--graph", "other")
	post(t, s, `{"gremlin":"g.addV().property(id, x).id()","bindings":{"x":5},"aliases":{"g":"other"}}`).
		expect(200, `{"@type":"g:Int64","@value":5}`)
	query := url.Values{"gremlin": {"h.V(x).count()"}, "bindings.x": {"5"}, "aliases.h": {"other"}, "requestId": {requestID}}
	get(t, s, "/gremlin?"+query.Encode(), "Accept", plainJSON).expect(200, `"data":[1]`).expect(200, requestID)
	get(t, s, "/?gremlin=x=100;x-1", "Accept", "text/plain").expect(200, "==>99")

	// Drivers post whole messages, with or without the media type before them.
	post(t, s, steps(`["inject",1]`), "Content-Type", plainJSON, "Accept", plainJSON).expect(200, `[{"bulk":1,"value":1}]`)
	post(t, s, request("eval", "", object{"gremlin": "2"}), "Content-Type", graphson.MediaTypeV3).expect(200, requestID)
	post(t, s, binaryScript(t, graphbinary.MediaType, "3"), "Content-Type", graphbinary.MediaType, "Accept", "text/plain").expect(200, "==>3")
}

func TestClientTimeoutSparesALongRequest(t *testing.T) {
	s := harness.Start(t, "--client-timeout", "2s", "--timeout", "2500ms")
	post(t, s, `{"gremlin":"`+endless+`"}`).expect(500, `"code":598`)
}

func TestHTTPErrors(t *testing.T) {
	s := harness.Start(t)
	post(t, s, ``).expect(400, "could not be parsed")
	post(t, s, `g.V()`).expect(400, "could not be parsed")
	post(t, s, `[]`).expect(400, "JSON object")
	post(t, s, `{}`).expect(400, "[gremlin]")
	get(t, s, "/gremlin").expect(400, "[gremlin]")
	post(t, s, `{"gremlin":"1","requestId":"x"}`).expect(400, "requestId")
	post(t, s, `{"gremlin":"1","aliases":{"g":"nowhere"}}`).expect(400, "nowhere")
	post(t, s, `{"gremlin":"1","session":"s"}`).expect(400, "WebSocket")
	post(t, s, `{"gremlin":"g.V(","requestId":"`+requestID+`"}`).expect(500, `"code":597`).expect(500, requestID)
	post(t, s, `{"gremlin":"`+endless+`","evaluationTimeout":20}`).expect(500, `"code":598`)
	post(t, s, `{"gremlin":"g.inject(1).fail('<b>')"}`).expect(500, `\u003cb\u003e`).expectHeader("X-Content-Type-Options", "nosniff")
	exchange(t, http.MethodDelete, s.HTTP+"/gremlin", "").expect(405, "GET or POST")
	get(t, s, "/elsewhere").expect(404, "")
}
