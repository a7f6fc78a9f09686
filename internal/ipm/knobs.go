package ipm

const (
	kMerit      = 0.01
	kDeep       = 1e-14
	kFloorDecay = 0.5
	kEps        = 1e-08
	kEpsMin     = 1e-15
	kEpsMax     = 1e-05
	kRetry      = 10
	kTries      = 2
	kSkip       = 0.3
	kBias       = 1
	kDown       = 0.01
	kShare      = 0.01
	kGapShare   = 0.01
	kBalA       = 0
	kBalB       = 1
	kCareful    = 0.0001
	kPrimalDs   = 0
	kSteps      = 20
	kFrac       = 0.99
	kFracN      = 0.9
	kStart      = 1
	kShift      = 0.5
	kFloor      = 1e-4
	kPatience   = 8
	kOffer      = 1e-3
	kOfferNext  = 1e-2
)
