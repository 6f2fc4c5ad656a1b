package simd

// Piece is Linear·u + Square·u² + Cube·u³, where u is x − Origin, held between Low and High.
// The assembly reads its fields in this order.
type Piece struct {
	Origin, Low, High    float64
	Linear, Square, Cube float64
}

// SumPieces sets dst to a constant plus the sum of some pieces at x, which may be dst itself.
func SumPieces(dst, x []float64, constant float64, pieces []Piece) {
	n := groups(dst) * One(len(pieces) > 0)
	x = x[:len(dst)]
	if n > 0 {
		sumPieces(&dst[0], &x[0], &pieces[0].Origin, n, len(pieces), constant)
	}
	for i := 8 * n; i < len(dst); i++ {
		sum := constant
		for k := range pieces {
			p := &pieces[k]
			u := min(max(x[i]-p.Origin, p.Low), p.High)
			sum += u * (p.Linear + u*(p.Square+u*p.Cube))
		}
		dst[i] = sum
	}
}
