package cli

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	redrawInterval = 100 * time.Millisecond
	barSteps       = 1000
	barWidth       = 12
	barMargin      = 10 // The percentage and the frame around the bar.

	// The pause between the lines of a log doubles from the first to the last.
	firstPause, lastPause = time.Second, time.Minute
)

// progress shows how far a computation has come: as a bar on a terminal, and as
// a plain line now and then in a log. With a nil out it shows nothing.
type progress struct {
	out io.Writer

	mu       sync.Mutex
	done     chan struct{} // Nil unless a computation is being shown.
	bar      *progressbar.ProgressBar
	room     int // For text beside the bar; a line that wraps cannot be redrawn.
	began    time.Time
	text     string
	fraction float64
	stepped  bool
	nextLine time.Time
	pause    time.Duration
}

// start shows a computation until stop is called.
func (p *progress) start(text string) {
	p.stop()
	if p.out == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	done := make(chan struct{})
	p.done, p.began, p.text, p.fraction, p.stepped = done, time.Now(), text, 0, false
	p.pause, p.nextLine = firstPause, p.began.Add(firstPause)
	if file, ok := p.out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		columns, _, _ := term.GetSize(int(file.Fd()))
		p.room = max(0, cmp.Or(columns, 80)-barWidth-barMargin-1)
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(barWidth),
			progressbar.OptionSetPredictTime(false), progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionThrottle(redrawInterval/2))
	}
	go func() {
		ticker := time.NewTicker(redrawInterval)
		defer ticker.Stop()
		for {
			select {
			case <-done:
				return
			case <-ticker.C:
				p.mu.Lock()
				p.show(false)
				p.mu.Unlock()
			}
		}
	}()
}

// approach notes a step that has brought a quantity from 1 to value, on its way
// to goal. The bar measures that way in decades.
func (p *progress) approach(text string, value, goal float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.text = text
	if fraction := math.Log(value) / math.Log(goal); fraction > p.fraction {
		p.fraction = min(fraction, 1)
	}
	if !p.stepped {
		p.stepped = true
		p.show(true)
	}
}

func (p *progress) show(now bool) {
	elapsed := time.Since(p.began).Seconds()
	switch {
	case p.done == nil:
	case p.bar != nil:
		p.bar.Set(int(p.fraction * (barSteps - 1))) // A full bar would draw no more.
		p.bar.Describe(fmt.Sprintf("%.*s", p.room, fmt.Sprintf("%.0f s, %s", elapsed, p.text)))
	case now || time.Now().After(p.nextLine):
		fmt.Fprintf(p.out, "%7.1f s  %s\n", elapsed, p.text)
		p.nextLine, p.pause = time.Now().Add(p.pause), min(2*p.pause, lastPause)
	}
}

func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.done == nil {
		return
	}
	close(p.done)
	if p.bar != nil {
		p.bar.Clear()
	}
	p.done, p.bar = nil, nil
}
