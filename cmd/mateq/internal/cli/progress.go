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

// progress times the phases of a command, and shows how far each has come: as a
// bar on a terminal, and as a plain line now and then in a log.
type progress struct {
	out     io.Writer // Nil to show nothing.
	seconds *phases

	mu       sync.Mutex
	timer    *time.Timer // For the next redraw. Nil unless a phase is being shown.
	bar      *progressbar.ProgressBar
	room     int // For text beside the bar; a line that wraps cannot be redrawn.
	began    time.Time
	text     string
	fraction float64
	stepped  bool
	nextLine time.Time
	pause    time.Duration
}

// reading and computing start a phase, which lasts until their result is called.
func (p *progress) reading() func()              { return p.start("reading", &p.seconds.read) }
func (p *progress) computing(what string) func() { return p.start(what, &p.seconds.solve) }

func (p *progress) start(text string, phase *time.Duration) func() {
	stop := timed(phase)
	if p.out == nil {
		return stop
	}
	p.stop()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.began, p.text, p.fraction, p.stepped = time.Now(), text, 0, false
	p.pause, p.nextLine = firstPause, p.began.Add(firstPause)
	if file, ok := p.out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		columns, _, _ := term.GetSize(int(file.Fd()))
		p.room = max(0, cmp.Or(columns, 80)-barWidth-barMargin-1)
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(barWidth),
			progressbar.OptionSetPredictTime(false), progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionThrottle(redrawInterval/2))
	}
	p.timer = time.AfterFunc(redrawInterval, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.show(false)
	})
	return func() {
		stop()
		p.stop()
	}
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
	if p.timer == nil {
		return
	}
	p.timer.Reset(redrawInterval)
	switch elapsed := time.Since(p.began).Seconds(); {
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
	if p.bar != nil {
		p.bar.Clear()
	}
	p.timer, p.bar = nil, nil
}
