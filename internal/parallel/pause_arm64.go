//go:build !noasm

package parallel

// pause holds the core back for a moment. It drains the pipeline with ISB, since
// YIELD does nothing on a core that has one hardware thread.
func pause()
