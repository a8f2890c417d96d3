package scheduler

// The reasons for drops, for the tests that load configurations and so lie outside the package.
var (
	ErrAnchorPower  = errAnchorPower
	ErrCarrierPower = errCarrierPower
	ErrCarrierSends = errCarrierSends
	ErrHalfDuplex   = errHalfDuplex
	ErrPSFCHPower   = errPSFCHPower
	ErrSearching    = errSearching
	ErrUplinkPower  = errUplinkPower
)

func (g Group) ShareFeedbackPower() { g.shareFeedbackPower() }
