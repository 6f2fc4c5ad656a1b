package study

import (
	"math"
	"math/rand/v2"
)

// In these designs follow-up ends at studyEnd, and S is measured at the start or at the landmark.
const (
	studyEnd = 1.5 * Horizon
	landmark = 3
	// atStatus is the place of the status in a record, and atT that of a second variable.
	atStatus = 5
	atT      = 6
)

// timedDesigns are trials with a time to an event, as they are really sampled.
var timedDesigns = []Design{
	{Name: "crossing", Flags: "--status event --horizon 12", own: []string{"event"}, shape: protects, observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		// Treated non-responders leave early and responders late, so the hazards of censoring cross.
		shape := math.Exp(r[atZ] * (0.6*min(max(r[atS], -2), 2) - 0.2))
		return p.followUntil(19.2*math.Pow(random.ExpFloat64(), 1/shape), r, random)
	}},
	{Name: "side-effects", Flags: "--status event --horizon 12", own: []string{"event"}, shape: protects, observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		// The treated with a high S leave in the first weeks; later, those with a low S do.
		leaves := 1.5 + 6*math.Exp(1.6+0.3*r[atS])*random.ExpFloat64()
		if random.Float64() < r[atZ]*0.6*expit(2*(r[atS]-1.6)) {
			leaves = 1.5 * random.Float64()
		}
		return p.followUntil(leaves, r, random)
	}},
	{Name: "case-cohort", Flags: "--status event --horizon 12 --missing weight", own: []string{"event"}, shape: protects, observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		r = p.followUntil(30*random.ExpFloat64(), r, random)
		return hide(r, random, 0.75*indicator(r[atStatus] == 0), atS)
	}},
	{Name: "completers", Flags: "--status event --horizon 12 --missing weight", own: []string{"event"}, shape: protects, observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		r = p.followUntil(30*random.ExpFloat64(), r, random)
		return hide(r, random, indicator(r[atStatus] == 0)*(1-0.25*indicator(r[atY] == studyEnd)), atS)
	}},
	{Name: "competing", Flags: "--status event --horizon 12 --event 1 --competing 2", own: []string{"event"}, shape: competes, observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		return p.followUntil(random.ExpFloat64()/math.Exp(-3.2+0.3*p.x1+0.3*r[atS]), r, random)
	}},
	{Name: "landmark", Flags: "--status event --horizon 12 --landmark 3", own: []string{"event"}, shape: protects, more: survivesToLandmark, observe: followFromLandmark},
	{Name: "markers", Flags: "--status event --horizon 12 --missing weight --post2 t", own: []string{"event", "t"}, more: raisesTwoTitres, observe: func(p *Person, r []float64, random *rand.Rand) []float64 {
		r = append(p.followUntil(random.ExpFloat64()/math.Exp(-3.3+0.3*p.x1+0.3*r[atZ]*(r[atS]-2)), r, random), p.T[int(r[atZ])])
		return hide(r, random, indicator(r[atStatus] == 0)*expit(0.8-0.5*p.x2), atS, atT)
	}},
}

// protects makes a trial in which a higher S goes with a lower hazard, above all under treatment.
func protects(p *Person) {
	p.propensity, p.S = 0.5, [2]float64{0.6*p.x1 + p.noise[0], 0.5 + 0.6*p.x1 + p.noise[1]}
	p.setHazards(-1.1-math.Log(6)-0.3*p.S[0]+0.7*p.x2, -1.3-math.Log(6)-0.6*p.S[1]+0.7*p.x2)
}

// competes adds a competing event, whose hazard rises with S.
func competes(p *Person) {
	protects(p)
	for arm, hazard := range p.hazard {
		p.competing[arm] = math.Exp(-3.4 + 0.4*p.x1 + (0.2+0.3*float64(arm))*p.S[arm])
		both := hazard + p.competing[arm]
		either := -math.Expm1(-both * Horizon)
		p.Mean[arm], p.Time[arm] = hazard/both*either, hazard/both*(Horizon-either/both)
	}
}

// survivesToLandmark gives the frail an early event under either treatment. For the others the hazards start at the landmark.
func survivesToLandmark(p *Person, random *rand.Rand) bool {
	for arm, hazard := range p.hazard {
		p.Mean[arm] = -math.Expm1(-hazard * (Horizon - landmark))
	}
	if time := random.ExpFloat64() / math.Exp(-2.6+0.8*p.x2-0.5*p.x1); time < landmark {
		p.early = time
	}
	return p.early == 0
}

func followFromLandmark(p *Person, r []float64, random *rand.Rand) []float64 {
	leaves := 40 * random.ExpFloat64()
	if p.early == 0 && leaves > landmark {
		r = p.followUntil((leaves-landmark)*math.Exp(-0.3*r[atS]), r, random)
		r[atY] += landmark
		return r
	}
	event := p.early > 0 && p.early < leaves
	r[atS], r[atY] = math.NaN(), leaves
	if event {
		r[atY] = p.early
	}
	return append(r, indicator(event))
}

// raisesTwoTitres makes a vaccine trial with two markers, both of which are 0 under placebo.
func raisesTwoTitres(p *Person, random *rand.Rand) bool {
	p.propensity, p.S = 0.5, [2]float64{0, 2 - 0.3*p.x1 + 0.6*p.noise[1]}
	p.T[1] = 0.5*p.S[1] + 0.2*p.x2 + 0.6*random.NormFloat64()
	p.setHazards(-3.4+0.3*p.x1+0.4*p.x2, -2.4+0.3*p.x1+0.4*p.x2-0.5*p.S[1]-0.5*p.T[1])
	return true
}

// followUntil makes the outcome a time, and adds the status: 1 for the event, 2 for a competing one, and 0 for a row that leaves first.
func (p *Person) followUntil(leaves float64, r []float64, random *rand.Rand) []float64 {
	arm := int(r[atZ])
	event, competing := random.ExpFloat64()/p.hazard[arm], random.ExpFloat64()/p.competing[arm]
	r[atY] = min(event, competing, leaves, studyEnd)
	return append(r, indicator(r[atY] == event)+2*indicator(r[atY] == competing))
}
