package ue

// ring keeps the latest of what it is given.
type ring struct {
	values  []int8
	written int64
}

// overwritten is a place that no ring still has.
const overwritten = -2 * ringBytes

// keep copies x, and returns its place.
func (r *ring) keep(x []int8) (at int64) {
	size := int64(len(r.values))
	if room := size - r.written%size; room < int64(len(x)) {
		r.written += room
	}
	at = r.written
	r.written += int64(copy(r.values[at%size:], x))
	return at
}

// get returns n values from a place, or nil if they have been overwritten.
func (r *ring) get(at int64, n int) []int8 {
	if r.written-at > int64(len(r.values)) {
		return nil
	}
	return r.values[at%int64(len(r.values)):][:n]
}
