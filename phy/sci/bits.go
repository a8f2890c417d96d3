package sci

// maxBits is more than the longest format has.
const maxBits = 140

// Bits is a payload, a bit to a byte. It is a plain value.
type Bits struct {
	Len int
	Bit [maxBits]byte
}

// Slice returns the bits.
func (b *Bits) Slice() []byte { return b.Bit[:b.Len] }

func (b Bits) String() string {
	for i := range b.Len {
		b.Bit[i] += '0'
	}
	return string(b.Slice())
}

// codec walks a format's fields in order, reading or writing each with its highest bit first. Without
// bits it only counts them.
type codec struct {
	*Bits
	at    int
	reads bool
}

func (c *codec) field(v *int, width int) {
	if c.at += max(width, 0); c.Bits != nil {
		c.move(v, c.Bit[c.at-max(width, 0):c.at])
	}
}

func (c *codec) move(v *int, bits []byte) {
	value := *v
	if c.reads {
		value = 0
		for _, bit := range bits {
			value = value<<1 | int(bit)
		}
		*v = value
		return
	}
	for i := len(bits) - 1; i >= 0; i, value = i-1, value>>1 {
		bits[i] = byte(value & 1)
	}
	c.Len = c.at
}

// fromOne is a field whose 0 stands for 1.
func (c *codec) fromOne(v *int, width int) {
	*v--
	c.field(v, width)
	*v++
}

func (c *codec) flag(b *bool, width int) {
	v := 0
	if *b {
		v = 1
	}
	c.field(&v, width)
	*b = v == 1
}
