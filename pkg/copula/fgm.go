package copula

// fgm is the Farlie–Gumbel–Morgenstern copula C(u, v) = uv{1 + ρ(1 − u)(1 − v)}.
type fgm float64

func (c fgm) Conditional(z, given float64) float64 {
	v := phi(z)
	return v * (1 + float64(c)*(1-v)*(1-2*phi(given)))
}

func (c fgm) Tau() float64 { return 2 * float64(c) / 9 }
