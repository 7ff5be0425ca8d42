package server

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/hgraphd/hgraphd/protocol/client"
	"github.com/hgraphd/hgraphd/tests/harness"
	"github.com/hgraphd/hgraphd/traversal/bytecode"
)

func basic(name, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
}

func sasl(plain string) string {
	return framed(plainJSON, request("authentication", "traversal", object{"sasl": base64.StdEncoding.EncodeToString([]byte(plain))}))
}

func TestLogin(t *testing.T) {
	s := harness.Start(t, "--pprof", "--users", harness.Users(t, "secret", "ann write", "root admin"))

	conn := dial(t, s)
	conn.expect(script("g.addV()"), 407, "")
	conn.expect(sasl("\x00ann\x00wrong"), 401, "wrong")
	conn.expect(script("g.addV()"), 401, "wrong")
	conn.expect(sasl("nonsense"), 401, "SASL PLAIN")
	conn.expect(sasl("\x00ann\x00secret"), 204, "")
	conn.expect(script("g.V()"), 204, "")

	// Requests that come before the answer to the challenge wait for it.
	conn = dial(t, s)
	conn.expect(script("1"), 407, "")
	conn.send(script("2"))
	conn.expect(sasl("\x00ann\x00secret"), 200, "")
	if r := conn.receive(); r.Status.Code != 200 {
		t.Errorf("the second request got %+v", r.Status)
	}

	conn, _ = tryDial(t, s, new(websocket.Dialer), http.Header{"Authorization": {basic("ann", "secret")}})
	conn.expect(script("1"), 200, "")
	if _, status := tryDial(t, s, new(websocket.Dialer), http.Header{"Authorization": {basic("ann", "wrong")}}); status != 401 {
		t.Errorf("a handshake with a wrong password got %d", status)
	}
	refused(t, s.Dial(t, client.Options{}).Eval(t.Context(), "1", nil, nil), 401, "password")

	post(t, s, `{"gremlin":"1"}`).expect(401, "password").expectHeader("WWW-Authenticate", `Basic realm="hgraphd", charset="UTF-8"`)
	post(t, s, `{"gremlin":"1"}`, "Authorization", basic("bob", "secret")).expect(401, "wrong")
	post(t, s, `{"gremlin":"1"}`, "Authorization", basic("ann", "secret")).expect(200, "")
	get(t, s, "/debug/pprof/").expect(401, "")
	get(t, s, "/debug/pprof/", "Authorization", basic("ann", "secret")).expect(403, "admin")
	get(t, s, "/debug/pprof/", "Authorization", basic("root", "secret")).expect(200, "heap")
	get(t, s, "/readyz").expect(200, "ok")

	// A connection that leaves without answering gives its places back.
	conn = dial(t, s)
	conn.expect(script("1"), 407, "")
	conn.Close()
	awaitInFlight(t, s, 0)
	if strings.Contains(s.Log(), "secret") {
		t.Error("the log holds a password")
	}
}

func TestRights(t *testing.T) {
	users := harness.Users(t, "secret", "ann read g=write pay=none")
	s := harness.Start(t, "--users", users, "--graph", "g", "--graph", "maps", "--graph", "pay")
	c := s.Dial(t, client.Options{User: "ann", Password: "secret"})
	harness.Expect(t, c, "g.addV().count()", "[1]")
	harness.Expect(t, c, "maps.V().count()", "[0]")
	for _, text := range []string{
		"pay.V()",
		"maps.addV()",
		"maps.inject(1).union(coalesce(addV()))",
		"g.V().next(); m = maps; m.mergeV([a: 1])",
		"graph.createIndex(ElementType.VERTEX, 'person', 'name')",
	} {
		refused(t, c.Eval(t.Context(), text, nil, nil), 403, "")
	}
	maps := s.Dial(t, client.Options{User: "ann", Password: "secret", Graph: "maps", Session: "s"})
	refused(t, maps.Submit(t.Context(), new(bytecode.Bytecode).Add("addV"), nil), 403, "maps")
	post(t, s, `{"gremlin":"pay.V()"}`, "Authorization", basic("ann", "secret")).expect(403, "pay")

	// Changes to the file reach connections that are open.
	harness.MustRun(t, "user", "grant", "--users", users, "ann", "pay=read")
	harness.Eventually(t, "the right is granted", func() bool { return c.Eval(t.Context(), "pay.V()", nil, nil) == nil })
	if got := harness.MustRun(t, "user", "list", "--users", users); got != "ann *=read g=write pay=read\n" {
		t.Errorf("the list is %q", got)
	}
	harness.MustRun(t, "user", "remove", "--users", users, "ann")
	harness.Eventually(t, "the user is gone", func() bool { return c.Eval(t.Context(), "g.V()", nil, nil) != nil })
}

func TestUserCommand(t *testing.T) {
	users := harness.Users(t, "secret", "ann read")
	if info, err := os.Stat(users); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file has the mode %v, %v", info.Mode(), err)
	}
	for args, want := range map[string]string{
		"add ann":           "already has",
		"add a:b":           "colon",
		"add bob":           "must not be empty",
		"grant bob read":    `no user "bob"`,
		"grant ann g=owner": `"owner" is not a level`,
	} {
		if r := harness.Run(t, append([]string{"user", "--users", users}, strings.Fields(args)...)...); r.Code == 0 || !strings.Contains(r.Stderr, want) {
			t.Errorf("%s: got %+v, want %q", args, r, want)
		}
	}
	password := harness.WriteFile(t, "password", "new one\r\n")
	harness.MustRun(t, "user", "password", "--users", users, "--password-file", password, "ann")
	harness.Expect(t, harness.Start(t, "--users", users).Dial(t, client.Options{User: "ann", Password: "new one"}), "1", "[1]")
}

func TestOrigins(t *testing.T) {
	const app, other, browser = "https://app.example", "https://other.example", "Mozilla/5.0"
	s := harness.Start(t, "--allow-origin", app)
	const write = `{"gremlin":"g.addV()"}`
	post(t, s, write, "Origin", other).expect(403, "--allow-origin").expectHeader("Access-Control-Allow-Origin", "")
	post(t, s, write, "Origin", "null").expect(403, "")
	get(t, s, "/gremlin?gremlin=g.addV()", "Sec-Fetch-Site", "cross-site").expect(403, "another site")
	post(t, s, write, "Origin", "http://other.example:8182", "Host", "other.example:8182").expect(403, "by the name")
	get(t, s, "/gremlin?gremlin=g.addV()", "User-Agent", browser, "Host", "other.example:8182").expect(403, "by the name")

	get(t, s, "/gremlin?gremlin=g.V()", "User-Agent", browser, "Sec-Fetch-Site", "none", "Accept", plainJSON).expect(200, `"data":[]`)
	post(t, s, write, "Host", "graph.example:8182").expect(200, "")
	post(t, s, write, "Origin", app, "Sec-Fetch-Site", "cross-site").expect(200, "").expectHeader("Access-Control-Allow-Origin", app)
	exchange(t, http.MethodOptions, s.HTTP+"/gremlin", "", "Origin", app).expect(204, "").
		expectHeader("Access-Control-Allow-Headers", "Accept, Authorization, Content-Type")
	for origin, want := range map[string]int{other: 403, app: 101, s.HTTP: 101} {
		if _, status := tryDial(t, s, new(websocket.Dialer), http.Header{"Origin": {origin}}); status != want {
			t.Errorf("a handshake from %s got %d, want %d", origin, status, want)
		}
	}
}

// selfSigned returns the files of a new certificate for 127.0.0.1 and its key.
func selfSigned(t *testing.T) (cert, key string) {
	t.Helper()
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test"}, NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	write := func(kind string, der []byte, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		return harness.WriteFile(t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	certDER, certErr := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(private)
	return write("CERTIFICATE", certDER, certErr), write("PRIVATE KEY", keyDER, keyErr)
}

func TestTLS(t *testing.T) {
	cert, key := selfSigned(t)
	clientCert, clientKey := selfSigned(t)
	strangerCert, strangerKey := selfSigned(t)
	works := func(url string, flags ...string) bool {
		return strings.Contains(harness.Run(t, append([]string{"query", "--url", url, "6 * 7"}, flags...)...).Stdout, "42")
	}
	s := harness.Start(t, "--tls-cert", cert, "--tls-key", key)
	mutual := harness.Start(t, "--tls-cert", cert, "--tls-key", key, "--tls-client-ca", clientCert)
	for what, ok := range map[string]bool{
		"a client that trusts the server works": works(s.URL, "--ca-cert", cert),
		"one that does not fails":               !works(s.URL),
		"one without TLS fails":                 !works(strings.Replace(s.URL, "wss:", "ws:", 1)),
		"a trusted certificate is accepted":     works(mutual.URL, "--ca-cert", cert, "--client-cert", clientCert, "--client-key", clientKey),
		"another certificate is refused":        !works(mutual.URL, "--ca-cert", cert, "--client-cert", strangerCert, "--client-key", strangerKey),
		"no certificate is refused":             !works(mutual.URL, "--ca-cert", cert),
	} {
		if !ok {
			t.Errorf("it is not so that %s", what)
		}
	}
}
