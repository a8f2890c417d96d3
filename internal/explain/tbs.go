package explain

import (
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/sci"
)

// TBS works out a transmission's block size, and how it is coded into some channel bits.
func TBS(p *sci.Pool, t *sci.Transmission, z sci.Size, channelBits int) (s Steps) {
	const clause = "TS 38.214 8.1.3.2"
	modulation := map[int]string{2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}[z.Order]
	s.add("MCS", "TS 38.214 8.1.3.1", "%d of table %v: %s, R = %g/1024", t.SCI1.MCS, z.Table, modulation, z.Rate1024)
	if sent := p.Allocation(p.Place(t)).Len(); p.Interlaced() {
		s.add("Reference PRBs", clause, "%d for each of %d interlace(s) = %d; %d are sent", p.ReferencePRBs, z.PRBs/p.ReferencePRBs, z.PRBs, sent)
	} else if sent != z.PRBs {
		s.add("PRBs", clause, "%d, in whole sub-channels; %d are sent, without the guard band", z.PRBs, sent)
	}
	if p.SecondSymbol > 0 {
		s.add("Reference symbols", clause, "sl-NumRefSymbolLength = %d, from either starting symbol", p.SizingSymbols())
	}
	s.add("Symbols", clause, "%d − 2 − %d for the PSFCH = %d", p.SizingSymbols(), p.SizingSymbols()-2-z.Symbols, z.Symbols)
	s.add("DM-RS", "TS 38.214 Table 8.1.3.2-1", "%d elements in a PRB, for the patterns %v", z.DMRS, p.DMRSPatterns)
	s.add("In a PRB", clause, "N′_RE = 12 × %d − %d overhead − %d = %d", z.Symbols, p.Overhead, z.DMRS, z.PerPRB)
	s.add("First-stage SCI", clause, "12 × %d PRBs × %d symbols = %d", p.PSCCHPRBs, p.PSCCHSymbols, z.SCI1)
	s.add("Second-stage SCI", "TS 38.212 8.4.4", "⌈min((%d + 24) × β %g / (2R), α %g × %d)⌉ = %d", p.Len2(&t.SCI1), z.Beta, p.Scaling, 12*z.PRBs*z.Symbols-z.SCI1, z.SCI2)
	s.add("In all", clause, "N_RE = %d × %d PRBs − %d − %d = %d", z.PerPRB, z.PRBs, z.SCI1, z.SCI2, z.REs)
	s.add("N_info", "TS 38.214 5.1.3.2", "%d × R × %d bits × %d layer(s) = %.1f", z.REs, z.Order, t.SCI1.Layers, z.Info)
	s.add("TBS", "TS 38.214 5.1.3.2", "%d bits, %d bytes", z.Bits, z.Bits/8)
	code := ldpc.NewCode(z.Bits, z.Rate())
	s.add("LDPC", "TS 38.212 6.2.2, 5.2.2", "base graph %d, %d code block(s), Z = %d", code.BaseGraph, code.Blocks, code.Z)
	s.add("Channel bits", "TS 38.211 8.3.1.5", "%d in slot %s, with %d DM-RS symbols: a code rate of %.2f",
		channelBits, p.FormatSlot(t.Slot), p.DMRSPatterns[t.SCI1.DMRSPattern], float64(z.Bits)/float64(channelBits))
	return s
}
