package client

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/security"
	"github.com/strataboot/strataboot/internal/message"
)

const probeTimeout = time.Second

// misdirection is a fault of the caller's flags, which no waiting would mend.
type misdirection struct{ error }

func (m misdirection) Unwrap() error { return m.error }

var (
	atRaftPort = misdirection{message.Errorf("this is a coordinator's raft port, which is for the other coordinators; give %s its %s address, by default at port 7400",
		message.Flag("addr"), message.Flag("listen"))}
	atHTTPPort  = misdirection{message.Errorf("this is an HTTP port; give %s the coordinator's %s address, by default at port 7400", message.Flag("addr"), message.Flag("listen"))}
	lacksTLS    = misdirection{message.Errorf("this coordinator uses TLS; give %s, with this role's folder from %s", message.Flag("tls-dir"), message.Command("certs"))}
	unwantedTLS = misdirection{message.Errorf("this coordinator does not use TLS; leave out %s, and unset STRATABOOT_TLS_DIR", message.Flag("tls-dir"))}
	foreignTLS  = misdirection{message.Errorf("this coordinator's certificate is from an unknown authority; %s must come from the same %s folder as its own",
		message.Flag("tls-dir"), message.Command("certs"))}
	expiredTLS = misdirection{message.Errorf("this coordinator's certificate has expired, or this machine's clock is wrong; renew it with %s, and restart the coordinator",
		message.Command("certs"))}
)

var errNoListener = message.Errorf("nothing listens there; is the coordinator running, and is this its %s address?", message.Flag("listen"))

// diagnose finds out why no connection could be made, where gRPC would speak of prefaces and
// handshakes. It reports whether every address is misdirected.
func (c *Client) diagnose(ctx context.Context) (hopeless bool) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	found := make([]error, len(c.endpoints))
	var probing sync.WaitGroup
	for i, e := range c.endpoints {
		probing.Go(func() { found[i] = c.probe(ctx, e.address) })
	}
	probing.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	hopeless = true
	for i, e := range c.endpoints {
		_, wrong := errors.AsType[misdirection](found[i])
		e.diagnosis, hopeless = found[i], hopeless && wrong
	}
	return hopeless
}

// converse connects to an address for as long as a context lasts, and returns what talk finds.
func converse(ctx context.Context, address string, talk func(net.Conn) error) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return errNoListener
	} else if err != nil {
		return nil // gRPC's own account of it will do
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	return talk(conn)
}

// probe returns what is wrong at an address, or nil if it cannot tell.
func (c *Client) probe(ctx context.Context, address string) error {
	config := &tls.Config{ServerName: security.ServerName, RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS13}
	if c.credentials != nil {
		config = c.credentials.Dialing()
	}
	config.NextProtos = []string{"h2"}
	secure := false
	found := converse(ctx, address, func(conn net.Conn) error {
		session := tls.Client(conn, config)
		err := session.HandshakeContext(ctx)
		refusal, refused := errors.AsType[*tls.CertificateVerificationError](err)
		_, foreign := errors.AsType[x509.UnknownAuthorityError](err)
		switch secure = err == nil || refused; {
		case secure && c.credentials == nil:
			return lacksTLS
		case foreign:
			return foreignTLS
		case refused && time.Now().After(refusal.UnverifiedCertificates[0].NotAfter):
			return expiredTLS
		case err == nil && session.ConnectionState().NegotiatedProtocol == "":
			return atRaftPort
		}
		return nil
	})
	if found != nil || secure {
		return found
	}
	return converse(ctx, address, func(conn net.Conn) error {
		_, _ = io.WriteString(conn, "?\r\n\r\n") // the answer, or its lack, says all
		answer := make([]byte, len("HTTP/1.1 "))
		n, _ := io.ReadFull(conn, answer)
		const settingsFrame = 4 // with which an HTTP/2 server opens
		switch text := string(answer); {
		case n < len(answer):
		case strings.HasPrefix(security.RaftGreeting, text):
			return atRaftPort
		case strings.HasPrefix(text, "HTTP/"):
			return atHTTPPort
		case answer[3] == settingsFrame && c.credentials != nil:
			return unwantedTLS
		}
		return nil
	})
}
