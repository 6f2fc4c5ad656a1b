// Package learn holds two learners of a weighted regression function: a [Series]
// of smooth products, and boosted [Trees]. Both find nothing, quickly, where there
// is nothing to find, since their usual task is what a good model leaves over.
//
// Neither draws a random number, and no result depends on the number of threads.
package learn
