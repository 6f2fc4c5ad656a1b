package separable

import "slices"

// tile is eight products of columns that are summed at once, which takes far fewer loads than to sum them apart.
type tile struct {
	rights [2]int
	lefts  [4]int
	// moments has the number of each product's, or none.
	moments [2][4]int
}

// tilesOf covers some moments greedily: each tile has the two right columns that have the most left ones in common.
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

// bestPair returns the two lists of which a tile can cover the most, and their left columns, with those that they share first.
func bestPair(moments []moment, open [][]int) (pair [2]int, lefts []int) {
	const width = len(tile{}.lefts)
	most := 0
	for a := range open {
		for b := range a + 1 {
			var shared, others []int
			for _, k := range slices.Concat(open[a], open[b]) {
				left := moments[k].left
				if at := slices.Index(others, left); at >= 0 && a != b {
					shared, others = append(shared, left), slices.Delete(others, at, at+1)
				} else if at < 0 {
					others = append(others, left)
				}
			}
			if covered := min(len(shared), width) + min(len(shared)+len(others), width); covered > most {
				most, pair, lefts = covered, [2]int{a, b}, append(shared, others...)
			}
		}
	}
	return pair, lefts
}
