"""Hierarchical regressions: trends, growth curves and larval growth."""
