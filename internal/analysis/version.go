package analysis

// jointVersion is the numerical version from which "auto" keeps the ties of S, the models learn jointly,
// small cluster trials have their own analysis, curves choose their knots, and the weights for censoring are augmented.
const jointVersion = 4

// AsOf takes from the settings what came after a numerical version, so that a job of that version keeps its values.
func (s *Settings) AsOf(version uint32) {
	if version >= jointVersion {
		return
	}
	s.Nuisance.FindTies, s.plainClusters, s.fixedCurves = false, true, true
	s.Nuisance.Augmented = false
	if s.Nuisance.Learning != nil {
		s.Nuisance.Learning.Joint = false
	}
}

// Augments reports whether a job of a numerical version has augmented weights for censoring.
func Augments(version uint32) bool { return version >= jointVersion }
