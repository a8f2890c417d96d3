package power

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

// With 51 PRBs, 10 are inner from PRB 5 to PRB 36, and no more than 26 ever are.
func TestInnerAllocations(t *testing.T) {
	m := MPR{Class: 3, PRBs: 51}
	for _, c := range []struct {
		first nr.PRB
		count int
		want  nr.DB
	}{{4, 10, 4.5}, {5, 10, 2.5}, {36, 10, 2.5}, {37, 10, 4.5}, {13, 25, 2.5}, {12, 27, 4.5}, {0, 1, 4.5}, {1, 1, 2.5}, {50, 1, 4.5}} {
		require.Equal(t, c.want, m.PSSCH(nr.PRBRange(c.first, c.count), 2), c)
	}
	m.BWPStart = 5
	require.Equal(t, nr.DB(2.5), m.PSSCH(nr.PRBRange(0, 10), 2), "the edges are the carrier's")
}

// TS 38.101-1 Tables 6.2E.2.2-1 to -4, and 6.2E.2.4.
func TestLicensedMPR(t *testing.T) {
	outer, inner := nr.PRBRange(0, 11), nr.PRBRange(20, 11)
	for _, c := range []struct {
		MPR
		want [4][2]nr.DB
	}{
		{MPR{Class: 3}, [4][2]nr.DB{{4.5, 2.5}, {4.5, 2.5}, {4.5, 4.5}, {7, 7}}},
		{MPR{Class: 1}, [4][2]nr.DB{{4.5, 2.5}, {4.5, 2.5}, {4.5, 4.5}, {7, 7}}},
		{MPR{Class: 2}, [4][2]nr.DB{{5.5, 2.5}, {5.5, 2.5}, {6, 4.5}, {7, 7}}},
		{MPR{Class: 2, TwoPorts: true}, [4][2]nr.DB{{6, 3}, {6, 3}, {7, 5.5}, {9, 9}}},
	} {
		c.PRBs = 51
		for i, want := range c.want {
			require.Equal(t, want, [2]nr.DB{c.PSSCH(outer, 2*i+2), c.PSSCH(inner, 2*i+2)}, "%+v, order %d", c.MPR, 2*i+2)
		}
		require.Equal(t, [2]nr.DB{6, 2.5}, [2]nr.DB{c.SSB(outer), c.SSB(inner)})
	}
}

func TestPSFCHMPRGoesByTheGap(t *testing.T) {
	for gap, want := range map[nr.PRB][2]nr.DB{0: {3.5, 4.5}, 1: {7.5, 8.5}, 39: {7.5, 8.5}, 40: {7.5, 10}, 54: {7.5, 10}, 55: {7.5, 14}, 56: {12, 14}} {
		prbs := nr.PRBRange(3, 1).Or(nr.PRBRange(3+gap, 1))
		require.Equal(t, want, [2]nr.DB{MPR{Class: 3, PRBs: 100}.PSFCH(prbs), MPR{Class: 2, PRBs: 100}.PSFCH(prbs)}, gap)
	}
}

// subBands takes a bitmap of TS 38.101-1 Table 6.2E.2F-3, and uses some PRBs of each RB set in it.
func subBands(bitmap string, prbs int) (m MPR, used nr.PRBSet) {
	m.Class, m.PRBs = 5, 55*len(bitmap)
	for i, bit := range bitmap {
		if m.RBSets = append(m.RBSets, nr.RBSet{First: nr.PRB(55 * i), Size: 50}); bit == '1' {
			used = used.Or(nr.PRBRange(nr.PRB(55*i), prbs))
		}
	}
	return m, used
}

func TestSharedSpectrumMPR(t *testing.T) {
	const (
		outer = "1 11 10 01 111 110 011 100 001 101 1111 1110 0111 1100 0011 1000 0001 1101 1011 1010 0101 1001 " +
			"11111 11110 01111 11100 00111 11000 00011 10000 00001 11011 11010 01011 10101 10110 01101 00101 10010 01001 10001"
		inner = "010 0110 0100 0010 01110 01100 00110 01000 00010 00100 01010"
	)
	// Table 6.2E.2F-2 changes what full RB sets get, with QPSK and 16QAM.
	exceptions := map[string][2]nr.DB{"0100": {2, 3}, "0010": {2, 3}, "00111": {4.5, 4.5}, "11100": {4.5, 4.5}, "00011": {4.5, 4.5}, "11000": {4.5, 4.5}}
	for list, want := range map[string]struct {
		partial    [2]nr.DB
		ssb, psfch nr.DB
	}{outer: {[2]nr.DB{3.5, 4}, 12.5, 12.5}, inner: {[2]nr.DB{2, 3}, 9.5, 10}} {
		for bitmap := range strings.FieldsSeq(list) {
			m, some := subBands(bitmap, 11)
			_, all := subBands(bitmap, 50)
			wantFull, ok := exceptions[bitmap]
			if !ok {
				wantFull = [2]nr.DB{3.5, 4}
			}
			require.Equal(t, want.partial, [2]nr.DB{m.PSSCH(some, 2), m.PSSCH(some, 4)}, bitmap)
			require.Equal(t, wantFull, [2]nr.DB{m.PSSCH(all, 2), m.PSSCH(all, 4)}, bitmap)
			require.Equal(t, []nr.DB{5.5, 5.5, 7, 7}, []nr.DB{m.PSSCH(some, 6), m.PSSCH(all, 6), m.PSSCH(some, 8), m.PSSCH(all, 8)}, bitmap)
			require.Equal(t, want.ssb, m.SSB(some), bitmap)
			if strings.Count(bitmap, "1") == 1 {
				require.Equal(t, nr.DB(10), m.PSFCH(some), bitmap)
			} else {
				require.Equal(t, want.psfch, m.PSFCH(some), bitmap)
			}
		}
	}
}

func TestPcmaxBounds(t *testing.T) {
	c := Config{Class: 23, MaxTransPower: 20}
	require.Equal(t, []nr.DBm{23, 20}, []nr.DBm{c.UEMax(4.5), c.PoolMax(4.5)})
	c.UsesMPR = true
	require.Equal(t, []nr.DBm{18.5, 18.5, 20}, []nr.DBm{c.UEMax(4.5), c.PoolMax(4.5), c.PoolMax(2.5)}, "MPR comes off the class, not off P_EMAX")
}
