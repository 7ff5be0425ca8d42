package wire

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

// What the messages mean is tested on a real HBase, in package client. These
// tests cover what a sound server never does.

func TestNestedMessagesOfAnyLength(t *testing.T) {
	for _, size := range []int{0, 125, 126, 16380, 16381, 3 << 20} {
		value := bytes.Repeat([]byte{7}, size)
		var m message
		outer := m.open(1)
		m.bytes(2, value)
		m.close(outer)
		m.uint(3, 9)
		var d decoder
		if got := d.find(d.find(m, 1).bytes, 2).bytes; !bytes.Equal(got, value) || d.find(m, 3).uint != 9 || d.err != nil {
			t.Errorf("%d bytes came back as %d, error %v", size, len(got), d.err)
		}
	}
}

func scanResponse(rows int) Response {
	var m message
	var block []byte
	for range rows {
		m.uint(1, 1)
		block = appendCell(block, []byte("row"), &Cell{Family: []byte("f"), Qualifier: []byte("q"), Value: []byte("value")}, typePut)
	}
	return Response{Param: m, Cells: block}
}

func TestDecodingAScanAllocatesNothing(t *testing.T) {
	response := scanResponse(1000)
	var result ScanResult
	allocations := testing.AllocsPerRun(5, func() {
		if err := result.Decode(response); err != nil || len(result.Rows) != 1000 {
			t.Fatalf("%d rows, error %v", len(result.Rows), err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestCutCellBlockIsMalformed(t *testing.T) {
	response := scanResponse(2)
	for size := range len(response.Cells) {
		var result ScanResult
		if err := result.Decode(Response{Param: response.Param, Cells: response.Cells[:size]}); !errors.Is(err, ErrMalformed) {
			t.Errorf("cut at %d: error %v", size, err)
		}
	}
}

func FuzzAnswers(f *testing.F) {
	seed := scanResponse(2)
	f.Add(seed.Param, seed.Cells)
	f.Add([]byte("\x0a\x08\x0a\x06\x08\x00\x12\x02\x10\x01"), seed.Cells)
	f.Add([]byte("\xff\xff\xff\xff\xffPBUF"), []byte{})
	var batch Batch
	batch.Get("region", []byte("a"), nil, Filter{})
	multi := NewMulti(1, &batch)
	f.Fuzz(func(t *testing.T, param, cells []byte) {
		response := Response{Param: param, Cells: cells}
		results, multiErr := multi.Results(response)
		if multiErr == nil && len(results) != 1 {
			t.Errorf("%d results for one action", len(results))
		}
		_, _, _, frameErr := parseFrame(param)
		_, znodeErr := ParseServerZnode(param)
		_, regionErr := ParseRegionInfo(param)
		for _, err := range []error{multiErr, frameErr, znodeErr, regionErr, new(ScanResult).Decode(response)} {
			if err != nil && !errors.Is(err, ErrMalformed) {
				t.Errorf("error %v", err)
			}
		}
	})
}

// dialPeer returns a connection to a socket that the test holds the other end of.
func dialPeer(t *testing.T, timeout time.Duration) (*Conn, net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	conn, err := Dial(t.Context(), listener.Addr().String(), ClientService, "user", timeout)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	peer, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { peer.Close() })
	return conn, peer
}

func TestSilentPeerBreaksTheConnection(t *testing.T) {
	conn, _ := dialPeer(t, 10*time.Millisecond)
	_, err := conn.Call(t.Context(), CloseScanner(1))
	if _, unsent := errors.AsType[*NotSentError](err); err == nil || unsent || !conn.Broken() {
		t.Errorf("error %v, broken %v", err, conn.Broken())
	}
	_, err = conn.Call(t.Context(), CloseScanner(1))
	if _, unsent := errors.AsType[*NotSentError](err); !unsent {
		t.Errorf("on the broken connection, error %v", err)
	}
}

func TestSilenceIsNoticedByCallersWithShortDeadlines(t *testing.T) {
	conn, _ := dialPeer(t, 50*time.Millisecond)
	for range 100 {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
		_, _ = conn.Call(ctx, CloseScanner(1))
		if cancel(); conn.Broken() {
			return
		}
	}
	t.Error("the connection is still in use")
}

func TestPeerThatStopsReadingDoesNotHoldTheCaller(t *testing.T) {
	conn, peer := dialPeer(t, time.Hour)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = io.CopyN(io.Discard, peer, 1000) // the call has begun
		cancel()
	}()
	if _, err := conn.Call(ctx, Request{Method: "Multi", Cells: make([]byte, 32<<20)}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}

func TestAnotherProtocolIsNamed(t *testing.T) {
	conn, peer := dialPeer(t, time.Hour)
	if _, err := io.WriteString(peer, "HTTP/1.1 400 Bad Request\r\n\r\n"); err != nil {
		t.Fatal(err)
	}
	if _, err := conn.Call(t.Context(), CloseScanner(1)); err == nil || !strings.Contains(err.Error(), "not HBase's protocol") {
		t.Errorf("error %v", err)
	}
}
