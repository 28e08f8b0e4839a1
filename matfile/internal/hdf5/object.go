package hdf5

// The types of header messages.
const (
	dataspaceMessage    = 0x01
	linkInfoMessage     = 0x02
	datatypeMessage     = 0x03
	fillMessage         = 0x05
	linkMessage         = 0x06
	externalMessage     = 0x07
	layoutMessage       = 0x08
	filterMessage       = 0x0b
	attributeMessage    = 0x0c
	continuationMessage = 0x10
	symbolTableMessage  = 0x11
)

// sharedFlag marks a message whose body is stored elsewhere.
const sharedFlag = 2

// An Object is a group or a dataset.
type Object struct {
	file *file
	// Address tells the object from the others in its file.
	Address  uint64
	messages []message
}

type message struct {
	kind uint64
	body []byte
}

// object reads an object header, with the blocks that continue it.
func (f *file) object(address uint64) (*Object, error) {
	const what, prefixSize = "an object header", 16
	prefix, err := f.read(address, prefixSize, what)
	if err != nil {
		return nil, err
	}
	if prefix.uint(1) != 1 {
		return nil, unsupported("an object header that is not of version 1")
	}
	prefix.skip(1)
	count := prefix.uint(2)
	prefix.skip(4) // The number of links to the object.
	type block struct{ address, size uint64 }
	o := &Object{file: f, Address: address}
	for blocks := []block{{address + prefixSize, prefix.uint(4)}}; len(blocks) > 0; blocks = blocks[1:] {
		c, err := f.read(blocks[0].address, blocks[0].size, what)
		if err != nil {
			return nil, err
		}
		for len(c.data) > 0 {
			kind, size, flags := c.uint(2), c.uint(2), c.uint(1)
			c.skip(3)
			body := c.bytes(size)
			switch {
			case c.short || uint64(len(o.messages)) == count:
				return nil, corrupt(what)
			case flags&sharedFlag != 0:
				return nil, unsupported("a shared message")
			case kind == continuationMessage:
				next := cursor{data: body}
				blocks = append(blocks, block{next.uint(addressSize), next.uint(addressSize)})
			}
			o.messages = append(o.messages, message{kind, body})
		}
	}
	return o, nil
}

// find returns a cursor on the first message of a kind, or nil.
func (o *Object) find(kind uint64) *cursor {
	for _, m := range o.messages {
		if m.kind == kind {
			return &cursor{data: m.body}
		}
	}
	return nil
}

// An Attribute is a small array that describes an object.
type Attribute struct {
	Type Type
	Data []byte
}

// Attributes returns the object's attributes of numbers or of text, by name.
func (o *Object) Attributes() (map[string]Attribute, error) {
	attributes := map[string]Attribute{}
	for _, m := range o.messages {
		if m.kind != attributeMessage {
			continue
		}
		c := cursor{data: m.body}
		version := c.uint(1)
		c.skip(1)
		nameSize, typeSize, spaceSize := c.uint(2), c.uint(2), c.uint(2)
		field := c.bytes
		switch version {
		case 1:
			field = c.padded
		case 2:
		case 3:
			c.skip(1) // The name's character set.
		default:
			return nil, unsupported("version %d of an attribute", version)
		}
		name := text(field(nameSize))
		t := readType(&cursor{data: field(typeSize)})
		shape, err := readShape(&cursor{data: field(spaceSize)})
		if err != nil || c.short {
			return nil, corrupt("an attribute")
		}
		if t.Kind == Other || t.Kind == Compound || t.Kind == Reference {
			continue
		}
		size := elements(shape) * float64(t.Size)
		if size > float64(len(c.data)) {
			return nil, corrupt("an attribute")
		}
		attributes[name] = Attribute{t, c.data[:int(size)]}
	}
	return attributes, nil
}
