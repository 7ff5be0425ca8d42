package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/hgraphd/hgraphd/bulk"
)

const (
	// barSteps is the resolution of the bar, whatever the work's own unit.
	barSteps = 1000
	// logEvery is how often progress is written where there is no terminal.
	logEvery = 10 * time.Second
)

// progress shows on standard error how far a long command has come: as a bar
// on a terminal, and as a line now and then in a log. Its calls must not overlap.
type progress struct {
	out             io.Writer
	quiet, terminal bool
	bar             *progressbar.ProgressBar
	start, logged   time.Time
}

func (p *progress) addFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&p.quiet, "quiet", "q", false, "show no progress")
}

func (p *progress) begin(cmd *cobra.Command) {
	p.out, p.start, p.logged = cmd.ErrOrStderr(), time.Now(), time.Now()
	file, ok := p.out.(*os.File)
	p.terminal = ok && term.IsTerminal(int(file.Fd()))
}

func (p *progress) update(at bulk.Progress) {
	if p.quiet {
		return
	}
	elapsed := time.Since(p.start)
	status := fmt.Sprintf("%s elements, %s a second", humanize.Comma(at.Elements), p.rate(at.Elements))
	share := 0.0
	if at.Total > 0 && at.Done > 0 {
		share = min(float64(at.Done)/float64(at.Total), 0.999)
		status += fmt.Sprintf(", %s left", time.Duration(float64(elapsed)*(1-share)/share).Round(time.Second))
	}
	switch {
	case p.terminal:
		p.draw(status, share, at.Total > 0)
	case time.Since(p.logged) < logEvery:
	case share > 0:
		p.logged = time.Now()
		fmt.Fprintf(p.out, "%.0f%%: %s\n", 100*share, status)
	default:
		p.logged = time.Now()
		fmt.Fprintln(p.out, status)
	}
}

func (p *progress) draw(status string, share float64, bounded bool) {
	if p.bar == nil {
		steps := -1
		if bounded {
			steps = barSteps
		}
		p.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(p.out), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetWidth(20), progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false))
	}
	p.bar.Describe(status)
	_ = p.bar.Set(int(share * barSteps)) // A terminal that cannot be written to fails no load.
}

// say writes a line above the bar.
func (p *progress) say(format string, args ...any) {
	p.clear()
	fmt.Fprintf(p.out, format+"\n", args...)
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

func (p *progress) note(text string) { p.say("note: %s", text) }

func (p *progress) rate(elements int64) string {
	return humanize.Comma(int64(float64(elements) / max(time.Since(p.start).Seconds(), 0.001)))
}

// summary ends the bar, and words the numbers of elements and the time they took.
func (p *progress) summary(vertices, edges int64) string {
	p.clear()
	return fmt.Sprintf("%s in %s (%s a second)", elements(vertices, edges), time.Since(p.start).Round(time.Millisecond), p.rate(vertices+edges))
}

func elements(vertices, edges int64) string {
	return counted(vertices, "vertex", "vertices") + " and " + counted(edges, "edge", "edges")
}

func counted(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return humanize.Comma(n) + " " + many
}
