package main

import (
	"fmt"
	"html"
	"io"
	"math"
)

// The chart has a row for each workload and a panel for each comparison. Bars
// grow from a ratio of 1 on a logarithmic scale.
const (
	labelWidth   = 110
	panelWidth   = 230
	barsWidth    = 180
	headerHeight = 84
	barHeight    = 10
	rowGap       = 7
	leastRatio   = 0.1
	mostRatio    = 1000
)

func barColor(i int) string { return [...]string{"#1f6fb4", "#e8871a", "#3a9a5b", "#8a5fb0"}[i%4] }

// position returns where a ratio lies in a panel that starts at left.
func position(left int, ratio float64) float64 {
	share := math.Log(min(max(ratio, leastRatio), mostRatio)/leastRatio) / math.Log(mostRatio/leastRatio)
	return float64(left) + share*barsWidth
}

type canvas struct{ io.Writer }

func (c canvas) text(x, y float64, attributes, text string) {
	fmt.Fprintf(c, `<text x="%.1f" y="%.1f" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(text))
}

func (c canvas) bar(x, y, width float64, color string) {
	fmt.Fprintf(c, `<rect x="%.1f" y="%.1f" width="%.1f" height="%d" fill="%s"/>`+"\n", x, y, max(width, 1), barHeight-1, color)
}

func (c canvas) rule(x, top, bottom float64, attributes string) {
	fmt.Fprintf(c, `<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" %s/>`+"\n", x, top, x, bottom, attributes)
}

func (g *graphResult) writeChart(w io.Writer, clients []int) {
	c, comparisons, workloads := canvas{w}, g.comparisons(), g.workloads()
	rowHeight := float64(barHeight*len(clients) + rowGap)
	bottom := headerHeight + rowHeight*float64(len(workloads))
	width, height := labelWidth+panelWidth*max(len(comparisons), 2), int(bottom)+24
	fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" `+
		`font-family="sans-serif" font-size="11" fill="#222">`+"\n"+`<rect width="100%%" height="100%%" fill="#fff"/>`+"\n", width, height)
	c.text(8, 18, `font-size="14" font-weight="bold"`, "hgraphd's throughput over the peer's, on "+g.Name)
	for i, n := range clients {
		c.bar(float64(8+90*i), 27, 14, barColor(i))
		c.text(float64(26+90*i), 36, "", clientsText(n))
	}
	c.text(float64(8+90*len(clients)), 36, `fill="#c22"`, "dashed: the target for the geometric mean")
	for row, workload := range workloads {
		c.text(labelWidth-12, headerHeight+rowHeight*(float64(row)+0.5), `text-anchor="end"`, workload)
	}

	for panel, comparison := range comparisons {
		left := labelWidth + panelWidth*panel
		c.text(float64(left), 60, `font-weight="bold"`, comparison.title)
		c.text(float64(left), 74, "", "against "+comparison.peer)
		for ratio := leastRatio; ratio <= mostRatio; ratio *= 10 {
			c.rule(position(left, ratio), headerHeight-4, bottom, `stroke="#ddd"`)
			c.text(position(left, ratio), bottom+14, `text-anchor="middle"`, times(ratio))
		}
		one := position(left, 1)
		c.rule(one, headerHeight-4, bottom, `stroke="#555"`)
		if comparison.target > 0 {
			c.rule(position(left, comparison.target), headerHeight-4, bottom, `stroke="#c22" stroke-dasharray="4 3"`)
		}
		for row, workload := range workloads {
			for i, n := range clients {
				if ratio := g.ratio(comparison, workload, n); ratio > 0 && g.shows(comparison, workload) {
					x, y := position(left, ratio), headerHeight+rowHeight*float64(row)+float64(barHeight*i)
					c.bar(min(x, one), y, math.Abs(x-one), barColor(i))
					c.text(max(x, one)+3, y+barHeight-2, `font-size="9"`, number(ratio))
				}
			}
		}
	}
	fmt.Fprintln(w, "</svg>")
}
