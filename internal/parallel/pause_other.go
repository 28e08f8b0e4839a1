//go:build noasm || !(amd64 || arm64)

package parallel

func pause() {}
