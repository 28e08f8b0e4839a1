//go:build noasm || !amd64

package parallel

func pause() {}
