package analysis

// tiesVersion is the numerical version from which the density "auto" keeps the ties of S.
const tiesVersion = 4

// AsOf takes from the settings what came after a numerical version, so that a job of that version keeps its values.
func (s *Settings) AsOf(version uint32) {
	if version < tiesVersion {
		s.Nuisance.FindTies = false
	}
}
