"""Joins inputs, model and calibrator. The library and the command line both run through here."""
