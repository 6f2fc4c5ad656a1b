package analysis

// jointVersion is the numerical version from which "auto" keeps the ties of S, the models learn jointly,
// small cluster trials have their own analysis, and curves choose their knots.
const jointVersion = 4

// AsOf takes from the settings what came after a numerical version, so that a job of that version keeps its values.
func (s *Settings) AsOf(version uint32) {
	if version >= jointVersion {
		return
	}
	s.Nuisance.FindTies, s.plainClusters, s.fixedCurves = false, true, true
	if s.Nuisance.Learning != nil {
		s.Nuisance.Learning.Joint = false
	}
}
