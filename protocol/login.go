package protocol

import (
	"context"
	"errors"
	"net/http"

	"github.com/hgraphd/hgraphd/protocol/auth"
	"github.com/hgraphd/hgraphd/protocol/message"
)

// login is the state of a connection's SASL exchange. Only the reader uses it.
//
// The first request is answered with a challenge. It and those that follow are
// held until the client's answer comes, and then all run or are all refused.
type login struct {
	user *auth.Identity
	held []*call
	// refusal is why the last attempt failed. Drivers answer only one challenge.
	refusal error
}

// hold keeps an admitted call until the client has logged in.
func (c *connection) hold(call *call) {
	err := c.login.refusal
	// A stranger may fill no more memory than one request would.
	if most := c.server.opts.MaxMessage; err == nil && c.inFlightBytes.Load() > most {
		err = refusef(message.TooManyRequests, "the requests that wait for a login would pass %d bytes (--max-request-size)", most)
	}
	if err != nil {
		c.release(call)
		c.answer(call, err)
		return
	}
	if c.login.held = append(c.login.held, call); len(c.login.held) == 1 {
		_ = c.send(call, &message.Status{Code: message.Authenticate}) // if that fails, so does the next read
	}
}

func (c *connection) authenticate(attempt *call) {
	if c.login.user != nil {
		return // an answer would fail whichever request shares the attempt's ID
	}
	sasl, _ := attempt.Arg("sasl").(string)
	name, password, err := auth.ParsePlain(sasl)
	if err == nil {
		c.login.user, err = c.server.checkPassword(c.ctx, name, password, c.remote)
	}
	if err != nil {
		err = refusef(message.Unauthorized, "%v", err)
	}
	held := c.login.held
	c.login.held, c.login.refusal = nil, err
	if len(held) == 0 {
		c.answer(attempt, err)
	}
	for _, call := range held {
		if err == nil {
			c.submit(call)
		} else {
			c.release(call)
			c.answer(call, err)
		}
	}
}

// basicLogin checks an HTTP request's password, if the server has users. Unless
// it reports true, it has answered the request.
func (s *Server) basicLogin(w http.ResponseWriter, r *http.Request) (*auth.Identity, bool) {
	if s.opts.Users == nil {
		return nil, true
	}
	var user *auth.Identity
	err := errors.New("this server requires a user name and a password")
	if name, password, given := r.BasicAuth(); given {
		user, err = s.checkPassword(r.Context(), name, password, r.RemoteAddr)
	}
	if err != nil {
		w.Header().Set("WWW-Authenticate", `Basic realm="hgraphd", charset="UTF-8"`)
		s.refuse(w, http.StatusUnauthorized, nil, refusef(message.Unauthorized, "%v", err))
	}
	return user, err == nil
}

func (s *Server) checkPassword(ctx context.Context, name, password, remote string) (*auth.Identity, error) {
	const maxLogged = 100
	user, err := s.opts.Users.Login(ctx, name, password)
	if err != nil {
		s.metrics.logins.WithLabelValues("refused").Inc()
		s.log.Warn("login refused", "user", name[:min(len(name), maxLogged)], "remote", remote)
		return nil, err
	}
	s.metrics.logins.WithLabelValues("accepted").Inc()
	return user, nil
}
