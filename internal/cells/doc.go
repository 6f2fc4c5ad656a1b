// Package cells is how an S with ties passes from its law to the estimators.
//
// An arm's values are divided into cells. A point mass, or a level, is a cell of its own; the other
// cells are wide, and hold many values. A row's law is the chance of each cell, and so an interval of
// ranks for each, and a pair of cells has the mass of a rectangle of the copula.
//
// A wide cell is not rounded to one value, which would tie the people in it. A function of S is
// replaced there by its least-squares line, and is known by that line's values at two nodes. They are
// Gauss's for the values that were seen in the cell, so a smooth function is simply evaluated at them,
// and a rough one is projected by a [Rule]. The cell's mass is divided between them according to the
// slope of the density, which its neighbours show. That leaves an error of the fourth order in the
// cells' width, and a row's own S then corrects it in the efficient estimator.
//
// A cut is the boundary between two cells: cut t lies above cell t.
package cells
