package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
)

// tlsFiles names the PEM files of one end of a connection.
type tlsFiles struct {
	cert, key string
	// authorities are those that the other end's certificate must come from.
	authorities string
}

// serverConfig returns nil if TLS is not asked for.
func (f tlsFiles) serverConfig() (*tls.Config, error) {
	if f == (tlsFiles{}) {
		return nil, nil
	}
	if f.cert == "" || f.key == "" {
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	}
	config, pool, err := f.load()
	if pool != nil {
		config.ClientCAs, config.ClientAuth = pool, tls.RequireAndVerifyClientCert
	}
	return config, err
}

func (f tlsFiles) clientConfig() (*tls.Config, error) {
	if (f.cert == "") != (f.key == "") {
		return nil, errors.New("a client certificate needs both --client-cert and --client-key")
	}
	config, pool, err := f.load()
	if pool != nil {
		config.RootCAs = pool
	}
	return config, err
}

func (f tlsFiles) load() (*tls.Config, *x509.CertPool, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.cert != "" {
		pair, err := tls.LoadX509KeyPair(f.cert, f.key)
		if err != nil {
			return nil, nil, fmt.Errorf("reading the certificate %s and its key %s: %w", f.cert, f.key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if f.authorities == "" {
		return config, nil, nil
	}
	text, err := os.ReadFile(f.authorities)
	if err != nil {
		return nil, nil, fmt.Errorf("reading the certificate authorities: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, nil, fmt.Errorf("%s holds no certificate in PEM form", f.authorities)
	}
	return config, pool, nil
}
