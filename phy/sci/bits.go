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

// codec walks a format's fields in order, reading or writing each with its highest bit first.
type codec struct {
	*Bits
	at    int
	reads bool
}

func (c *codec) field(v *int, width int) {
	read := 0
	for i := width - 1; i >= 0; i, c.at = i-1, c.at+1 {
		if !c.reads {
			c.Bit[c.at] = byte(*v >> i & 1)
		}
		read = read<<1 | int(c.Bit[c.at])
	}
	if c.reads {
		*v = read
	} else {
		c.Len = c.at
	}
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
