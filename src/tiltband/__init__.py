"""Regression prediction intervals that keep their coverage under label shift."""
