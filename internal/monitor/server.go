package monitor

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"
)

const (
	exchangeTime   = 10 * time.Second
	mostClients    = 16
	longestRequest = 16 << 10
)

// Serve answers one request on each connection until ctx ends, and then closes the
// listener. It leaves only the parsing to net/http, whose server would take the
// binary over its size limit on MIPS.
func Serve(ctx context.Context, listener net.Listener, source Source) {
	var workers sync.WaitGroup
	defer workers.Wait()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	policy, seats := contentPolicy(), make(chan struct{}, mostClients)
	for ctx.Err() == nil {
		seats <- struct{}{}
		conn, err := listener.Accept()
		workers.Go(func() {
			defer func() { <-seats }()
			if err == nil {
				exchange(ctx, conn, source, policy)
			} else if ctx.Err() == nil {
				time.Sleep(time.Second) // out of descriptors
			}
		})
	}
}

func exchange(ctx context.Context, conn net.Conn, source Source, policy string) {
	ctx, cancel := context.WithTimeout(ctx, exchangeTime)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })

	var r reply
	request, err := http.ReadRequest(bufio.NewReader(io.LimitReader(conn, longestRequest)))
	switch {
	case err != nil:
		r = plain(http.StatusBadRequest, "that is no HTTP request, or too long a one")
	case request.Method != http.MethodGet && request.Method != http.MethodHead:
		r = plain(http.StatusMethodNotAllowed, "the monitor is read-only")
	case isRebound(conn.LocalAddr(), request.Host):
		r = plain(http.StatusForbidden, "on loopback, the monitor answers only as localhost or by address")
	default:
		r = source.answer(request.URL.Path)
	}
	head := fmt.Sprintf("HTTP/1.1 %d %s\r\nContent-Type: %s\r\nContent-Length: %d\r\nContent-Security-Policy: %s\r\n"+
		"X-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n",
		r.status, http.StatusText(r.status), r.contentType, len(r.body), policy)
	if err == nil && request.Method == http.MethodHead {
		r.body = ""
	}
	_, _ = io.WriteString(conn, head+r.body) // the client is gone

	// Closing with its request unread would reset the connection, and lose the reply.
	if tcp, ok := conn.(*net.TCPConn); ok && tcp.CloseWrite() == nil {
		_, _ = io.CopyN(io.Discard, conn, 1<<20)
	}
}

// isRebound catches a foreign page that has pointed its own name at this machine.
func isRebound(local net.Addr, host string) bool {
	tcp, ok := local.(*net.TCPAddr)
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return ok && tcp.IP.IsLoopback() && host != "" && host != "localhost" && net.ParseIP(strings.Trim(host, "[]")) == nil
}
