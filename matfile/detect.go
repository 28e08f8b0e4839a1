package matfile

func parsePlain(data []byte, limit *budget) (contents, error) {
	if isMAT5(data) {
		return parseMAT5(data, limit)
	}
	return parseMarket(data, limit)
}

func openFolder(path string, _ *visits) (*File, error) { return nil, badf("%s is a folder", path) }

func withCompanions(_ string, found contents, _ *visits) []entry { return found.entries }
