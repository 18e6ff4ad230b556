// Laid over Go's time package by scripts/engine-with-clock, so that the soak can set an engine's clock.

package time

import (
	"sync/atomic"
	"syscall"
)

var offsetNanos atomic.Int64

// The file is libfaketime's, which sets the app's clock. It holds signed seconds, like "+1.5".
func init() {
	path, isSet := syscall.Getenv("FAKETIME_TIMESTAMP_FILE")
	if !isSet {
		return
	}
	go func() {
		for {
			text, _ := readFile(path)
			if offset, err := ParseDuration(string(text) + "s"); err == nil {
				offsetNanos.Store(int64(offset))
			}
			Sleep(100 * Millisecond)
		}
	}()
}

// withOffset moves the wall clock, and leaves the monotonic one.
func withOffset(seconds int64, nanos int32, monotonic int64) (int64, int32, int64) {
	total := seconds*1e9 + int64(nanos) + offsetNanos.Load()
	return total / 1e9, int32(total % 1e9), monotonic
}
