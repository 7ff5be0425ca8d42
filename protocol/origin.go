package protocol

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/hgraphd/hgraphd/protocol/message"
)

// checkOrigin keeps web pages from using a visitor's browser to reach the
// server. For an allowed origin, it sets the headers that let the page read the answer.
func (s *Server) checkOrigin(w http.ResponseWriter, r *http.Request, upgrade bool) error {
	origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
	listed := func(origin string) bool {
		return slices.ContainsFunc(s.opts.AllowedOrigins, func(allowed string) bool { return strings.EqualFold(allowed, origin) })
	}
	if origin != "" && (listed(origin) || listed("*")) {
		w.Header().Set("Access-Control-Allow-Origin", origin)
		w.Header().Add("Vary", "Origin")
		if listed(origin) {
			w.Header().Set("Access-Control-Allow-Credentials", "true")
		}
		return nil
	}
	// The Java driver, which is no browser, names the server itself as its origin.
	if origin != "" && !sameHost(origin, r.Host) {
		return refusef(message.Forbidden, "requests from pages of %.200q are refused: allow them with --allow-origin", origin)
	}
	// A link or an image sends no origin, but its GET can hold a script that writes.
	if site == "cross-site" || site == "same-site" {
		return refusef(message.Forbidden, "requests that another site makes a browser send are refused")
	}
	// A page whose own name has been pointed at loopback is of the same origin.
	browser := strings.HasPrefix(r.UserAgent(), "Mozilla/") || origin != "" && !upgrade
	if browser && s.opts.Users == nil && r.TLS == nil && onLoopback(r) && !isLocalName(r.Host) &&
		!listed("*") && !listed("http://"+r.Host) && !listed("https://"+r.Host) {
		return refusef(message.Forbidden, "browsers may not reach this server by the name %.200q: allow it with --allow-origin", r.Host)
	}
	return nil
}

func sameHost(origin, host string) bool {
	u, err := url.Parse(origin)
	if err != nil || u.Host == "" {
		return false
	}
	defaultPort := ":80"
	if u.Scheme == "https" || u.Scheme == "wss" {
		defaultPort = ":443"
	}
	return strings.EqualFold(strings.TrimSuffix(u.Host, defaultPort), strings.TrimSuffix(host, defaultPort))
}

func onLoopback(r *http.Request) bool {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return ok && local.IP.IsLoopback()
}

// isLocalName reports whether no one else's DNS decides what host means.
func isLocalName(host string) bool {
	name := strings.ToLower((&url.URL{Host: host}).Hostname())
	_, err := netip.ParseAddr(name)
	return err == nil || name == "localhost" || strings.HasSuffix(name, ".localhost")
}
