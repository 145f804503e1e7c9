"""Forecasts, catch options and harvest rules. Research output, not official advice."""
