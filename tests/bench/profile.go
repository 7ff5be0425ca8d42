package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// profileSeconds is how long one workload is profiled.
const profileSeconds = 2

// profile saves a CPU profile of each hgraphd at a workload, with the most clients.
func (c *contest) profile(ctx context.Context, heat []*entrant) {
	for _, e := range heat {
		if e.server.child == nil || e.excuse != "" {
			continue
		}
		var turn sync.WaitGroup
		turn.Go(func() { c.turnOf(e, slices.Max(c.clients), profileSeconds*time.Second, new(tally)) })
		name := fmt.Sprintf("%s-%s-%s.pprof", c.data.name, e.server.name, e.workload.name)
		err := saveProfile(ctx, e.server.url, filepath.Join(c.out, name))
		if turn.Wait(); err != nil {
			c.problem(e, "no profile: "+err.Error())
		}
	}
}

func saveProfile(ctx context.Context, serverURL, name string) error {
	url := strings.NewReplacer("ws://", "http://", "/gremlin", fmt.Sprint("/debug/pprof/profile?seconds=", profileSeconds)).Replace(serverURL)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	} else if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, body)
	}
	return os.WriteFile(name, body, 0o644)
}
