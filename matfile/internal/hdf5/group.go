package hdf5

// maxName is far beyond the 63 characters of a MATLAB name. It keeps many names
// that share one long string from filling the memory.
const maxName = 256

// A Link names a member of a group.
type Link struct {
	Name    string
	file    *file
	address uint64
}

// Open reads the header of the object that the link leads to.
func (l Link) Open() (*Object, error) {
	if l.address == undefined {
		return nil, unsupported("a link by path")
	}
	return l.file.object(l.address)
}

// IsGroup reports whether the object has members, and no array of its own.
func (o *Object) IsGroup() bool {
	return o.find(symbolTableMessage) != nil || o.find(linkInfoMessage) != nil
}

// Members lists what a group holds.
func (o *Object) Members() ([]Link, error) {
	if c := o.find(symbolTableMessage); c != nil {
		return o.file.symbolTable(c.uint(addressSize), c.uint(addressSize))
	}
	c := o.find(linkInfoMessage)
	if c == nil {
		return nil, corrupt("a group")
	}
	c.skip(1)
	c.skip(8 * (c.uint(1) & 1)) // The order of creation, if it is tracked.
	if c.uint(addressSize) != undefined {
		return nil, unsupported("a group in a fractal heap")
	}
	var links []Link
	for _, m := range o.messages {
		if m.kind == linkMessage {
			link, err := o.file.link(&cursor{data: m.body})
			if err != nil {
				return nil, err
			}
			links = append(links, link)
		}
	}
	return links, nil
}

// symbolTable lists a group from its B-tree and its heap of names.
func (f *file) symbolTable(treeAddress, heapAddress uint64) (links []Link, err error) {
	const what, nodeHeadSize, entrySize = "a group", 8, 2*addressSize + 24
	names, err := f.localHeap(heapAddress)
	if err != nil {
		return nil, err
	}
	readNode := func(_ *cursor, address uint64) error {
		head, err := f.read(address, nodeHeadSize, what)
		if err != nil || !head.starts("SNOD\x01\x00") {
			return corrupt(what)
		}
		c, err := f.read(address+nodeHeadSize, head.uint(2)*entrySize, what)
		for err == nil && len(c.data) > 0 {
			entry := cursor{data: c.bytes(entrySize)}
			offset, target := entry.uint(addressSize), entry.uint(addressSize)
			if offset >= uint64(len(names)) {
				return corrupt(what)
			}
			name := names[offset:]
			links = append(links, Link{text(name[:min(len(name), maxName)]), f, target})
		}
		return err
	}
	err = f.walk(tree{groupTree, addressSize, readNode}, treeAddress, anyLevel)
	return links, err
}

func (f *file) localHeap(address uint64) ([]byte, error) {
	const what, headSize = "the list of a group's names", 8 + 3*addressSize
	head, err := f.read(address, headSize, what)
	if err != nil || !head.starts("HEAP\x00\x00\x00\x00") {
		return nil, corrupt(what)
	}
	size := head.uint(addressSize)
	head.skip(addressSize) // The list of free blocks.
	c, err := f.read(head.uint(addressSize), size, what)
	if err != nil {
		return nil, err
	}
	return c.data, nil
}

// link reads a link message. A group takes this form when its names are marked as UTF-8.
func (f *file) link(c *cursor) (Link, error) {
	const lengthWidth, hasOrder, hasType, hasCharacterSet = 3, 4, 8, 16
	version, flags := c.uint(1), c.uint(1)
	byAddress := flags&hasType == 0 || c.uint(1) == 0
	if flags&hasOrder != 0 {
		c.skip(8)
	}
	if flags&hasCharacterSet != 0 {
		c.skip(1)
	}
	length := c.uint(1 << (flags & lengthWidth))
	link := Link{text(c.bytes(length)), f, undefined}
	if byAddress {
		link.address = c.uint(addressSize)
	}
	if version != 1 || c.short {
		return link, corrupt("a link")
	}
	return link, nil
}
