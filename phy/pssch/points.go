package pssch

// Points appends about most of the data's equalised symbols to dst, evenly spread over its layers and
// elements. It follows ReadData. Without noise their mean power is 1.
func (r *Receiver) Points(dst []complex64, most int) []complex64 {
	for j := range r.layers {
		for i := 0; i < len(r.data); i += (r.layers*len(r.data) + most - 1) / most {
			if z, gain := r.matched[j][r.data[i]], real(r.gain[j][r.data[i]]); gain > 0 {
				dst = append(dst, complex(real(z)/gain, imag(z)/gain))
			}
		}
	}
	return dst
}
