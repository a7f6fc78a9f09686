package ipm

const (
	kRegP      = 1e-9
	kRegD      = 1e-9
	kSteps     = 10
	kRefMu     = 1e-4
	kRefTol    = 1e-4
	kFrac      = 0.99
	kFracN     = 0.9
	kStart     = 1
	kShift     = 0.5
	kFloor     = 1e-4
	kKT        = 1
	kPatience  = 8
	kOffer     = 1e-3
	kOfferNext = 1e-2
)
