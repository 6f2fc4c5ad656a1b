package separable

import "slices"

// tile is eight products of columns that are summed at once, which takes far fewer loads than to sum them apart.
type tile struct {
	rights [2]int
	lefts  [4]int
	// moments has the number of each product's, or none.
	moments [2][4]int
}

// tilesOf covers some moments greedily: each tile has two right columns that have many left ones in common.
func tilesOf(moments []moment) (tiles []tile) {
	var rights []int
	var open [][]int // for each right column, the moments that no tile has
	for k, m := range moments {
		at := intern(&rights, m.right)
		open = grown(open, at+1)
		open[at] = append(open[at], k)
	}
	find := func(right, left int) int {
		return slices.IndexFunc(open[right], func(k int) bool { return moments[k].left == left })
	}
	for remaining := len(moments); remaining > 0; {
		pair, lefts := bestPair(moments, open)
		t := tile{rights: [2]int{rights[pair[0]], rights[pair[1]]}}
		for i := range t.lefts {
			t.lefts[i] = lefts[min(i, len(lefts)-1)]
			for j, right := range pair {
				t.moments[j][i] = none
				if at := find(right, t.lefts[i]); at >= 0 {
					t.moments[j][i] = open[right][at]
					open[right] = slices.Delete(open[right], at, at+1)
					remaining--
				}
			}
		}
		tiles = append(tiles, t)
	}
	return tiles
}

// bestPair returns the longest list and the neighbour with which a tile covers the most, and their left columns, with those that they share first.
// Like columns are listed together, and to try every pair would take minutes for a model with many factors.
func bestPair(moments []moment, open [][]int) (pair [2]int, lefts []int) {
	const width, reach = len(tile{}.lefts), 32
	a, most := 0, 0
	for k := range open {
		if len(open[k]) > len(open[a]) {
			a = k
		}
	}
	var shared, others []int
	for b := max(a-reach, 0); b < min(a+reach, len(open)) && most < 2*width; b++ {
		shared, others = shared[:0], others[:0]
		for _, k := range open[a] {
			others = append(others, moments[k].left)
		}
		for i := 0; b != a && i < len(open[b]); i++ {
			left := moments[open[b][i]].left
			if at := slices.Index(others, left); at >= 0 {
				shared, others = append(shared, left), slices.Delete(others, at, at+1)
			} else {
				others = append(others, left)
			}
		}
		if covered := min(len(shared), width) + min(len(shared)+len(others), width); covered > most {
			most, pair, lefts = covered, [2]int{a, b}, slices.Concat(shared, others)
		}
	}
	return pair, lefts
}
