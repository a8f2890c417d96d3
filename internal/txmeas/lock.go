package txmeas

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

const perPRB = nr.SubcarriersPerPRB

// Lock is a burst's time and frequency, each with its standard error.
type Lock struct {
	Late, LateError           float64 // seconds after the slot's given start
	Frequency, FrequencyError dsp.Hz  // the error is infinite where the burst does not tell
	Drift                     float64 // how fast the sender's samples run, as a ratio less 1
	Signal, Residual          float64 // the power of a resource element, and of what the fit leaves of it
}

// Lock moves the view onto the sender's time and frequency, as F.3 does. The time may be a prefix out,
// and the frequency a kilohertz or two. Unlike Compare, it copes with echoes and with other senders.
func (v *View) Lock() (lock Lock) {
	// Beyond this, a turn from symbol to symbol is taken for another phase term, and not for frequency.
	const stray = 2500
	start, period, told := v.Start, (v.Useful() + v.CP()).Seconds(), v.End-v.First > 1
	for pass := range 2 {
		z := v.matched()
		if pass == 0 && told {
			v.turnRoughly(z)
		}
		v.Start += v.delay(z, pass == 0) * v.step
		if told {
			v.turnFinely(z)
		}
		if told = told && math.Abs(v.turn/period) < stray; told {
			v.Frequency, v.turn = v.Frequency+dsp.Hz(v.turn/period), 0
		}
	}
	lock.Late, lock.Frequency = (v.Start-start)/v.step/float64(v.analyser.rate), v.Frequency
	// Where one oscillator drives the carrier and the samples, the error grows across the carrier.
	if tied := float64(lock.Frequency / v.Centre); v.Centre > 0 && math.Abs(v.drift/period/float64(v.SCS())-tied) < math.Abs(tied)/2 {
		lock.Drift = tied
		lock.Frequency -= dsp.Hz(tied*(v.pivot+float64(v.Subcarrier(0)))) * v.SCS()
	}
	if v.assess(&lock); v.leakage() > lock.Residual/lock.Signal/50 {
		v.resample()
		v.assess(&lock)
	}
	if !told {
		lock.FrequencyError = dsp.Hz(math.Inf(1))
	}
	return lock
}

// stretch is how fast the sender's samples run by the drift, as a ratio less 1.
func (v *View) stretch() float64 { return v.drift / (v.Useful() + v.CP()).Seconds() / float64(v.SCS()) }

// leakage is the share of their power that the drift makes subcarriers leak into each other.
func (v *View) leakage() float64 {
	var sum, count float64
	for k, x := range v.Ideal[v.End-1] {
		if x != 0 {
			turns := v.stretch() * (float64(k) - v.pivot)
			sum, count = sum+turns*turns, count+1
		}
	}
	return math.Pi * math.Pi / 3 * sum / count
}

// resample takes the drift out of the samples, about the middle of the burst.
func (v *View) resample() {
	const most = 1e-3 // which is no oscillator's error
	stretch, filter := v.stretch(), interpolator()
	if math.Abs(stretch) > most {
		return
	}
	margin, middle := filter.Reach()+int(most*float64(len(v.x)))+2, v.place((v.Carrier.Start(v.Number, v.First)+v.Carrier.Start(v.Number, v.End))/2)
	filter.Sample(v.x, cut(v.x, -margin, len(v.x)+2*margin), float64(margin)+middle-middle/(1+stretch), 1/(1+stretch))
	v.Frequency -= dsp.Hz(stretch) * (v.centre() + dsp.Hz(v.pivot+float64(v.Subcarrier(0)))*v.SCS())
	v.drift = 0
}

// matched returns the elements times the conjugates of the ideal ones, by symbol from the first.
func (v *View) matched() [][]complex64 {
	z := v.Demodulate(v.First, v.End)[v.First:v.End]
	for i, row := range z {
		dsp.MulConj(row, row, v.Ideal[v.First+i])
	}
	return z
}

// turnRoughly takes out the turn between neighbouring symbols.
func (v *View) turnRoughly(z [][]complex64) {
	var sum complex64
	for i := range z[1:] {
		sum += dsp.Correlate(z[i+1], z[i])
	}
	v.turn = dsp.Turns(sum)
	for i, row := range z {
		dsp.Scale(row, row, dsp.Phasor(-v.turn*float64(i)))
	}
}

// delay takes the slope of phase across the subcarriers out of z, and returns it in samples.
func (v *View) delay(z [][]complex64, search bool) (late float64) {
	sum, ramp, size := dsp.Make(v.width()), dsp.Make(v.width()), float64(v.sampling.Size)
	for _, row := range z {
		dsp.AddScaled(sum, row, 1)
	}
	// One symbol is a PSFCH, whose cyclic shifts look like delays.
	if search && len(z) > 1 {
		profile := v.analyser.transform(sum, powerOfTwo(2*len(sum)))
		n, best := len(profile), 0.0
		reach := int(float64(n) * float64(v.CP()) / float64(v.Useful()))
		for i := -reach; i <= reach; i++ {
			if p := dsp.Abs2(profile[(n-i)%n]); p > best {
				best, late = p, float64(i)*size/float64(n)
			}
		}
	}
	for range 3 {
		dsp.Ramp(ramp, 0, late/size)
		dsp.Mul(ramp, ramp, sum)
		late -= slope(ramp) * size
	}
	limit := v.analyser.Samples(v.CP())
	late = min(max(late, -limit), limit)
	dsp.Ramp(ramp, 0, late/size)
	for _, row := range z {
		dsp.Mul(row, row, ramp)
	}
	return late
}

// turnFinely fits a line through the symbols' phases, in the lower and in the upper half of the burst.
// The two differ if the sample clocks do.
func (v *View) turnFinely(z [][]complex64) {
	const leastForDrift = 5 // symbols
	byPRB, gains, weights := make([][]complex64, v.BWPSize), dsp.Make(v.BWPSize), make([]float64, v.BWPSize)
	var total, pivot float64
	for p := range byPRB {
		if dsp.Energy(z[0][p*perPRB:][:perPRB]) == 0 {
			continue
		}
		for _, row := range z {
			byPRB[p] = append(byPRB[p], iq.Mean(row[p*perPRB:][:perPRB]))
		}
		gains[p] = iq.Mean(byPRB[p])
		weights[p] = dsp.Abs2(gains[p])
		total, pivot = total+weights[p], pivot+weights[p]*middleOf(p)
	}
	if !(total > 0) {
		return
	}
	pivot /= total
	phases, weight, place := [2][]complex64{dsp.Make(len(z)), dsp.Make(len(z))}, [2]float64{}, [2]float64{}
	for p, symbols := range byPRB {
		half := 0
		if middleOf(p) > pivot {
			half = 1
		}
		if symbols != nil {
			dsp.AddScaled(phases[half], symbols, dsp.Conj(gains[p]))
			weight[half], place[half] = weight[half]+weights[p], place[half]+weights[p]*middleOf(p)
		}
	}
	low, high := slope(phases[0]), slope(phases[1])
	v.turn += (low*weight[0]+high*weight[1])/total + v.drift*(pivot-v.pivot)
	if v.pivot = pivot; len(z) >= leastForDrift && min(weight[0], weight[1]) > 0 {
		v.drift += (high - low) / (place[1]/weight[1] - place[0]/weight[0])
	}
}

func middleOf(prb int) float64 { return perPRB*float64(prb) + (perPRB-1)/2.0 }

// Channel returns the gain of each subcarrier, or of its PRB where there is only one symbol to go by.
func (v *View) Channel(got *ofdm.Grid) []complex64 {
	gains := v.gains(got)
	for k := 0; k < len(gains) && v.End-v.First == 1; k += perPRB {
		mean := iq.Mean(gains[k : k+perPRB])
		for i := range perPRB {
			gains[k+i] = mean
		}
	}
	return gains
}

// assess finds what the fit leaves, and from that the Cramér-Rao bounds.
func (v *View) assess(lock *Lock) {
	got := v.Demodulate(v.First, v.End)
	gains, symbols := v.Channel(got), float64(v.End-v.First)
	var used, energy, first, second, rest float64
	for k, g := range gains {
		if w := dsp.Abs2(g); w > 0 {
			used, energy, first, second = used+1, energy+w, first+w*float64(k), second+w*float64(k*k)
			for l := v.First; l < v.End; l++ {
				rest += dsp.Abs2(got[l][k] - g*v.Ideal[l][k])
			}
		}
	}
	lock.LateError, lock.FrequencyError = math.Inf(1), dsp.Hz(math.Inf(1))
	if used == 0 {
		return
	}
	lock.Signal, lock.Residual = energy/used, rest/used/max(symbols-1, 0.85)
	turns := math.Sqrt(lock.Residual/(2*energy*symbols)) / (2 * math.Pi)
	lock.LateError = turns / float64(v.SCS()) / math.Sqrt(second/energy-first*first/energy/energy)
	if symbols > 1 {
		lock.FrequencyError = dsp.Hz(turns / (v.Useful() + v.CP()).Seconds() / math.Sqrt((symbols*symbols-1)/12))
	}
}
