package nr

// CPE is a row index of TS 38.211 Table 5.3.1-3. Row 0 means no cyclic prefix extension.
type CPE int

// cpeRows holds C_i and Δ_i in µs from row 1 on, for each µ.
var cpeRows = [4][][2]int{
	{{1, 16}, {1, 25}, {1, 34}, {1, 43}, {1, 52}, {1, 61}},
	{{1, 16}, {1, 25}, {2, 16}, {2, 25}, {2, 34}, {2, 43}, {2, 52}, {2, 61}},
	{{1, 16}, {2, 16}, {2, 25}},
}

// MaxCPE is the last row that is not reserved.
func (n Numerology) MaxCPE() CPE { return CPE(len(cpeRows[n.Mu])) }

// CPESymbols is C_i, the number of symbols that row i reaches back into.
func (n Numerology) CPESymbols(i CPE) int {
	if i == 0 {
		return 0
	}
	return cpeRows[n.Mu][i-1][0]
}

// Extension is T_ext before symbol l of slot s (TS 38.211 5.3.1), rounded down.
func (n Numerology) Extension(i CPE, s Slot, l int) Tc {
	if i == 0 {
		return 0
	}
	const micro = 1000000
	delta := (Tc(cpeRows[n.Mu][i-1][1])*TcPerSecond + micro - 1) / micro
	return max(n.Start(s, l)-n.Start(s, l-n.CPESymbols(i))-delta, 0)
}
