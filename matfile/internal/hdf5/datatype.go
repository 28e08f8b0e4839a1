package hdf5

// Kind is the sort of an array's elements.
type Kind byte

// The kinds of numbers have the letters that NumPy gives them.
const (
	Other     Kind = 0
	Float     Kind = 'f' // IEEE 754, of 4 or 8 bytes.
	Signed    Kind = 'i' // Of 1, 2, 4 or 8 bytes.
	Unsigned  Kind = 'u'
	Text      Kind = 'S' // Of a fixed length.
	Compound  Kind = 'c'
	Reference Kind = 'r'
)

// A Type describes the elements of an array.
type Type struct {
	Kind      Kind
	Size      int // In bytes.
	BigEndian bool
}

// IsNumber reports whether the elements are integers or floating-point numbers.
func (t Type) IsNumber() bool { return t.Kind == Float || t.Kind == Signed || t.Kind == Unsigned }

// The classes of datatypes.
const (
	fixedClass     = 0
	floatClass     = 1
	stringClass    = 3
	compoundClass  = 6
	referenceClass = 7
)

// A floatFormat says where the bits of a floating-point number are.
type floatFormat struct{ exponentAt, exponentBits, fractionAt, fractionBits, bias uint64 }

var ieee = map[uint64]floatFormat{4: {23, 8, 0, 23, 127}, 8: {52, 11, 0, 52, 1023}}

// readType reads a datatype message. Numbers in any unusual form are Other.
func readType(c *cursor) Type {
	const bigEndianFlag, signedFlag, vaxFlag = 1, 8, 64
	class, flags, size := c.uint(1)&0xf, c.uint(3), c.uint(4)
	t := Type{Size: int(size), BigEndian: flags&bigEndianFlag != 0}
	switch class {
	case stringClass:
		t.Kind = Text
	case compoundClass:
		t.Kind = Compound
	case referenceClass:
		t.Kind = Reference
	case fixedClass, floatClass:
		offset, precision := c.uint(2), c.uint(2)
		switch {
		case offset != 0 || precision != 8*size || size != 1 && size != 2 && size != 4 && size != 8:
		case class == floatClass:
			format := floatFormat{c.uint(1), c.uint(1), c.uint(1), c.uint(1), c.uint(4)}
			if want, ok := ieee[size]; ok && format == want && flags&vaxFlag == 0 {
				t.Kind = Float
			}
		case flags&signedFlag != 0:
			t.Kind = Signed
		default:
			t.Kind = Unsigned
		}
	}
	return t
}
