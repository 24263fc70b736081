"""Plots, and the page that explains a batch. `tiltband.report.plots` is public."""
