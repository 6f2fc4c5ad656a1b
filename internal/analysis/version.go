package analysis

// The numerical versions from which some methods are used.
const (
	// From jointVersion, "auto" keeps the ties of S, the models learn jointly, small cluster trials have their own
	// analysis, and curves choose their knots.
	jointVersion = 4
	// From augmentedVersion, the weights for censoring are augmented.
	augmentedVersion = 5
	// From leanVersion, the fits of a large study are lean.
	leanVersion = 6
)

// AsOf takes from the settings what came after a numerical version, so that a job of that version keeps its values.
func (s *Settings) AsOf(version uint32) {
	s.Nuisance.Augmented = s.Nuisance.Augmented && Augments(version)
	s.Nuisance.Lean = s.Nuisance.Lean && version >= leanVersion
	if version >= jointVersion {
		return
	}
	s.Nuisance.FindTies, s.plainClusters, s.fixedCurves = false, true, true
	if s.Nuisance.Learning != nil {
		s.Nuisance.Learning.Joint = false
	}
}

// Augments reports whether a job of a numerical version has augmented weights for censoring.
func Augments(version uint32) bool { return version >= augmentedVersion }
