"""Readers and the tables they fill. Knows no model."""
