package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/mateq/mateq/result"
)

const (
	redrawInterval = 100 * time.Millisecond
	barSteps       = 1000
	barWidth       = 12
	barMargin      = 12 // The percentage, the frame around the bar, and the ^C that a terminal echoes.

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
	forecast forecast
	fraction float64 // The most that the forecast has given, so that the bar never shrinks.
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
	p.began, p.text, p.forecast, p.fraction, p.stepped = time.Now(), text, forecast{}, 0, false
	p.pause, p.nextLine = firstPause, p.began.Add(firstPause)
	if columns := terminalWidth(p.out); columns > 0 {
		p.room = max(0, columns-barWidth-barMargin-1)
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(barWidth),
			progressbar.OptionSetPredictTime(false), progressbar.OptionShowDescriptionAtLineEnd())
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

// approach notes a step of an iteration whose residual is on its way from 1 to goal.
func (p *progress) approach(text string, step result.Progress, goal float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.text = text
	p.forecast.note(step, goal, time.Since(p.began))
	if !p.stepped {
		p.stepped = true
		p.show(true)
	}
}

// advance notes which share of a known amount of work is done.
func (p *progress) advance(text string, fraction float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.text, p.fraction = text, fraction
}

func (p *progress) show(now bool) {
	if p.timer == nil {
		return
	}
	p.timer.Reset(redrawInterval)
	switch elapsed := time.Since(p.began).Seconds(); {
	case p.bar != nil:
		p.fraction = max(p.fraction, p.forecast.fraction(time.Since(p.began)))
		p.bar.Describe(fmt.Sprintf("%.*s", p.room, fmt.Sprintf("%.0f s, %s", elapsed, p.text)))
		p.bar.Set(int(p.fraction * (barSteps - 1))) // A full bar would draw no more.
	case now || time.Now().After(p.nextLine):
		fmt.Fprintf(p.out, "%7.1f s  %s\n", elapsed, p.text)
		p.nextLine, p.pause = time.Now().Add(p.pause), min(2*p.pause, lastPause)
	}
}

func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		wipeLine(p.out)
	}
	p.timer, p.bar = nil, nil
}

// terminalWidth returns 0 for a stream that cannot redraw a line.
func terminalWidth(out io.Writer) int {
	const usual = 80
	file, ok := out.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return 0
	}
	columns, _, _ := term.GetSize(int(file.Fd()))
	return cmp.Or(columns, usual)
}

// wipeLine clears a terminal's whole line: a bar, and the echo of a Ctrl-C behind it.
// Spaces do that on every terminal, which escape codes do not.
func wipeLine(out io.Writer) {
	if columns := terminalWidth(out); columns > 0 {
		fmt.Fprintf(out, "\r%*s\r", columns-1, "")
	}
}
