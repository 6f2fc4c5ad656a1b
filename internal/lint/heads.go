package main

import (
	"go/ast"
	"go/types"
	"slices"
)

// untestedHeads returns the statements that open an if or a switch, and that it does not test.
func untestedHeads(file *ast.File) (faults []ast.Node) {
	for node := range ast.Preorder(file) {
		head, conditions := headOf(node)
		if head != nil && !tests(conditions, head) {
			faults = append(faults, head)
		}
	}
	return faults
}

func headOf(node ast.Node) (head ast.Stmt, conditions []ast.Node) {
	switch s := node.(type) {
	case *ast.IfStmt:
		return s.Init, []ast.Node{s.Cond}
	case *ast.TypeSwitchStmt:
		return s.Init, []ast.Node{s.Assign}
	case *ast.SwitchStmt:
		if s.Tag != nil {
			conditions = append(conditions, s.Tag)
		}
		for _, clause := range s.Body.List {
			for _, condition := range clause.(*ast.CaseClause).List {
				conditions = append(conditions, condition)
			}
		}
		return s.Init, conditions
	}
	return nil, nil
}

// tests reports whether the conditions name all that the head assigns. Of the results of
// one call, as in `v, ok := m[k]`, one is enough.
func tests(conditions []ast.Node, head ast.Stmt) bool {
	tested := func(target ast.Expr) bool {
		return slices.ContainsFunc(conditions, func(condition ast.Node) bool { return mentions(condition, target) })
	}
	switch s := head.(type) {
	case *ast.IncDecStmt:
		return tested(s.X)
	case *ast.AssignStmt:
		if len(s.Rhs) == 1 {
			return slices.ContainsFunc(s.Lhs, tested)
		}
		return !slices.ContainsFunc(s.Lhs, func(target ast.Expr) bool { return !tested(target) })
	}
	return false
}

func mentions(condition ast.Node, target ast.Expr) bool {
	for node := range ast.Preorder(condition) {
		if part, ok := node.(ast.Expr); ok && types.ExprString(part) == types.ExprString(target) {
			return true
		}
	}
	return false
}
