package parallel

// Cancelled reports, without waiting, whether done is closed. A nil channel never is.
func Cancelled(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
