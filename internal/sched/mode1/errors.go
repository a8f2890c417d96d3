package mode1

import (
	"errors"
)

// ErrEarly is for a DCI that must be offered again later.
var ErrEarly = errors.New("the DCI's slot has not come yet")

var (
	errSlot       = errors.New("the slot number is out of range")
	errOrder      = errors.New("the DCI's slot lies before that of the last DCI (TS 38.213 16.5.2.1)")
	errSkipped    = errors.New("its slot passed while the UE had no samples")
	errFull       = errors.New("too many grants are waiting for their slots or reports")
	errEmptyPool  = errors.New("the pool has no slots (TS 38.214 8)")
	errTRIV       = errors.New("the time resource assignment has no meaning with this sl-MaxNumPerReserve (TS 38.214 8.1.5)")
	errFRIV       = errors.New("the frequency resource assignment has no meaning in this pool (TS 38.214 8.1.5)")
	errSubchannel = errors.New("the first resource does not lie within the pool's sub-channels (TS 38.214 8.1.2.2)")
	errRBSet      = errors.New("the first resource does not lie within the pool's RB sets, which count only with interlaces (TS 38.214 8.1.2.2)")
	errNoGrant    = errors.New("no configured grant has the DCI's configuration index (TS 38.214 8.1.2.1)")
	errNotType2   = errors.New("only a configured grant of type 2 is activated or released by a DCI (TS 38.321 5.8.3)")
	errValidation = errors.New("with SL-CS-RNTI and NDI 0, the process must be 0 to activate, or 15 with a FRIV of all ones to release (TS 38.213 10.2A)")
	errTwoGrants  = errors.New("another configured grant reports in the same PUCCH (TS 38.213 16.5)")
	errIndicator  = errors.New("the PUCCH resource indicator lies beyond the resource set for this payload (TS 38.213 9.2.3)")
	errPayload    = errors.New("no PUCCH resource set carries so many bits (TS 38.213 9.2.1)")
	errPUSCHSlot  = errors.New("the PUSCH must lie 0 to 32 uplink slots after its DCI (TS 38.214 6.1.2.1)")
	errPUSCHStart = errors.New("the PUSCH's startSymbol must be 0 to 13 (TS 38.214 6.1.2.1)")
	errPUSCHSAI   = errors.New("an uplink grant's sai must be 0 or 1 with the Type-1 codebook, and 0 to 3 with Type-2 (TS 38.213 16.5.1.2, 16.5.2.2)")
	errTwoPUSCHs  = errors.New("the uplink slot already has a PUSCH")
)
