"""The plot theme and the rendering of reports."""
