// Package ordinal is the law of an S with ties: levels, counts, or point masses among continuous values.
//
// Package cells divides an arm's values. Some cells may be hurdles, each with a logistic regression for
// its chance among what the earlier ones leave, as in a two-part model. The rest have a cumulative
// link model (McCullagh 1980), with a threshold θ between each cell and the next:
//
//	P(S ≤ cut t | X) = G{(θ_t − η(X))/σ(X)}
//
// That is a latent continuous law which is cut at the levels and censored at the bounds, on whatever scale suits it.
// A binary S has one hurdle and nothing else. The likelihood chooses the hurdles and the link G; the terms of
// η, of σ and of the hurdles are learned as those of the other models are.
package ordinal
