// Package mode1 turns mode 1 grants into sidelink resources (TS 38.214 8.1.2.1, TS 38.321 5.8.3),
// and what became of them into HARQ-ACK reports for the base station (TS 38.213 16.5). Grants and
// reports are data: there is no PDCCH, PUCCH or PUSCH waveform.
//
// A UE is driven slot by slot, in this order:
//
//  1. [UE.Receive] and [UE.ReceiveUplink], for each DCI that is waiting.
//  2. [UE.Starting], for the grants whose first resource lies in the slot.
//  3. [UE.Overlap] and [UE.OverlapsPUSCH] before sending or listening, and [UE.Preempt] if the
//     sidelink wins.
//  4. [UE.Sent] or [UE.Dropped] for each resource with a PSSCH, and [UE.Instruct] if it asks for no
//     feedback. A resource with neither was unused.
//  5. [UE.Heard] for each PSFCH occasion that was listened to. The others went unheard.
//  6. [UE.Due] until it has no more. It may lag behind the other steps, as a receiver does.
//
// A [Station] is the other end: [Station.Send] and [Station.SendUplink] fill in the SAI, and
// [Station.Expect] says how to read a report.
//
// Downlink, uplink and sidelink slots are each counted in their own spacing, from a common slot 0.
// Sidelink frames start with downlink frames, and uplink frames earlier by the timing advance.
package mode1
