package pssch

// Points appends about most of the data's equalised symbols to dst, evenly spread over its layers and
// elements. It follows ReadData. Without noise their mean power is 1.
func (r *Receiver) Points(dst []complex64, most int) []complex64 {
	every := (r.layers*r.elements + most - 1) / most
	for j := range r.layers {
		i := 0
		for at := range r.eachData {
			if z, gain := r.matched[j][at], real(r.gain[j][at]); i%every == 0 && gain > 0 {
				dst = append(dst, complex(real(z)/gain, imag(z)/gain))
			}
			i++
		}
	}
	return dst
}
