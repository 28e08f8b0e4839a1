//go:build mpi

package team

import (
	"os"
	"sync"
	"time"
)

const (
	// lastOrderWait is how long a stopped program waits for an order that it has
	// abandoned, so that MPI can end in the regular way.
	lastOrderWait = time.Second
	// deliveryWait leaves the other ranks the time to find a note.
	deliveryWait = 4 * noteInterval
)

// end hands the exit code to Lead. If a signal has come and the ranks are still at an
// order, which may take hours, they all exit from the midst of it. MPI_Abort would not
// do: it loses the exit code under srun, and hangs once the job has been cancelled.
func (t *Team[Order]) end(exit int) {
	select {
	case t.exit <- exit:
		return
	case <-t.signals.Done():
	}
	select {
	case t.exit <- exit:
		return
	case <-time.After(lastOrderWait):
	}
	// A rank that gets no note is left to the launcher.
	if t.anyThread {
		go func() {
			for rank := 1; rank < t.Size; rank++ {
				exitNote.send(rank, exit)
			}
		}()
	}
	time.Sleep(deliveryWait)
	os.Exit(exit)
}

// watchForExit obeys such a note, until its result is called.
func (t *Team[Order]) watchForExit() (stop func()) {
	if !t.anyThread {
		return func() {}
	}
	var watcher sync.WaitGroup
	stopped := make(chan struct{})
	watcher.Go(func() {
		for tick := time.Tick(noteInterval); ; {
			select {
			case <-stopped:
				return
			case <-tick:
			}
			if exit, found := exitNote.receive(); found {
				os.Exit(exit)
			}
		}
	})
	return func() {
		close(stopped)
		watcher.Wait()
	}
}
