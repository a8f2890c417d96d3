package uplink

import (
	"errors"
)

// Why a grant is refused, or a report is not sent. There are other reasons too.
var (
	ErrLate      = errors.New("the grant came after the slot that it is for")
	ErrTProc     = errors.New("the PSSCH would start less than T_proc after the PDCCH (TS 38.214 8.6)")
	ErrTPrep     = errors.New("the report would start less than T_prep after the last PSFCH occasion (TS 38.213 16.5, Table 16.5-1)")
	ErrPreempted = errors.New("the sidelink had priority over the uplink (TS 38.213 16.2.4.3.1)")
)
