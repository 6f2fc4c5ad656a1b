package formula

import "slices"

// Variables are what a formula, or one of its terms, holds. Each list is in order of first use.
type Variables struct {
	// Posts are potential values in a working model or a weight, and post-treatment columns in a nuisance model.
	Posts      []string
	Covariates []string
}

// Has reports whether a covariate is among them.
func (v Variables) Has(covariate string) bool { return slices.Contains(v.Covariates, covariate) }

func (v Variables) union(other Variables) Variables {
	return Variables{withNames(v.Posts, other.Posts...), withNames(v.Covariates, other.Covariates...)}
}

// withNames returns a list with those of some names that it lacks, and leaves it as it was.
func withNames(list []string, names ...string) []string {
	for _, name := range names {
		if !slices.Contains(list, name) {
			list = append(slices.Clip(list), name)
		}
	}
	return list
}

// variablesOf resolves the names in some syntax. A dot stands for every covariate.
func (c *compiler) variablesOf(root *node) (v Variables) {
	root.walk(func(n *node) {
		switch {
		case n.kind != nameNode:
		case n.text == ".":
			for _, x := range c.data.X {
				v.Covariates = withNames(v.Covariates, x.Name)
			}
		case c.covariate(n) != nil:
			v.Covariates = withNames(v.Covariates, n.text)
		case slices.Contains(c.posts[:], n.text):
			v.Posts = withNames(v.Posts, n.text)
		}
	})
	return v
}
