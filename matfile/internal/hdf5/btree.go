package hdf5

// The types of B-tree.
const (
	groupTree = 0
	chunkTree = 1
)

// A tree is a B-tree of version 1.
type tree struct {
	kind, keySize uint64
	// visit is given each child of the lowest level, with the key before it.
	visit func(key *cursor, child uint64) error
}

// anyLevel is the level that is expected of a root.
const anyLevel = -1

// walk visits all that lies under a node, in order.
func (f *file) walk(t tree, address uint64, wantLevel int) error {
	const what, headSize = "an index", 8 + 2*addressSize
	head, err := f.read(address, headSize, what)
	if err != nil {
		return err
	}
	signed := head.starts("TREE")
	kind, level, count := head.uint(1), int(head.uint(1)), head.uint(2)
	if !signed || kind != t.kind || wantLevel != anyLevel && level != wantLevel {
		return corrupt(what)
	}
	c, err := f.read(address+headSize, count*(t.keySize+addressSize), what)
	for ; err == nil && count > 0; count-- {
		key, child := c.bytes(t.keySize), c.uint(addressSize)
		if level > 0 {
			err = f.walk(t, child, level-1)
		} else {
			err = t.visit(&cursor{data: key}, child)
		}
	}
	return err
}
