// Package syncref holds the parameters by which a UE out of coverage selects whose timing it follows,
// and passes that timing on (TS 38.331 5.8.5, 5.8.6).
package syncref

import (
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/power"
)

// Config is the part of SL-SyncConfig and SL-FreqConfig that selects a reference.
type Config struct {
	PrefersCells bool   // sl-SyncPriority is gnbEnb
	NbAsSync     bool   // sl-NbAsSync
	MinRSRP      nr.DBm // the minimum requirement of TS 38.133
	MinHyst      nr.DB  // sl-SyncRefMinHyst
	DiffHyst     nr.DB  // sl-SyncRefDiffHyst
	Filter       power.Filter
	Relays       bool   // syncTxThreshOoC is provided
	TxThreshold  nr.DBm // its value
	// Timeout is the silence after which a SyncRef UE is gone. After Patience any other will do.
	Timeout, Patience time.Duration
}

// Kind is a kind of reference.
type Kind int

// The kinds.
const (
	None Kind = iota
	GNSS
	UE
	OwnClock
)

func (k Kind) String() string { return [...]string{"none", "gnss", "ue", "own"}[k] }
