// Package lbt decides whether a sidelink burst may be sent in shared spectrum (TS 37.213 4.5). It
// sees no samples: it replays each procedure over a record of when each RB set was idle.
//
// Keep a UE informed, in order of time:
//
//   - [UE.Sense], with what was measured against access.Config.Threshold.
//   - [UE.Offered], for each SCI that shares an occupancy.
//   - [UE.Feedback], with the answer to each PSSCH.
//
// Then, for each burst:
//
//  1. [UE.Within], to choose the CP extension.
//  2. [UE.Try]. If a PSSCH fails, Try again with the second starting symbol's time, or the next
//     slot's, and the same Ready: the countdown goes on.
//  3. [UE.Sent], if the burst is queued.
//
// A radio with a lead has not heard up to the burst's start. The whole procedure is then moved back
// to end where the record ends, and the result's Age says by how much. That does not meet the regulations.
// If the UE was itself sending then, it heard nothing, and a procedure that senses fails.
package lbt
