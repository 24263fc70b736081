"""Predictions for a file of any size, in two passes over its chunks.

The first pass encodes each row once and keeps its mean and spread on disk. The shift is estimated
from all of those, and the second pass makes the intervals.
"""
