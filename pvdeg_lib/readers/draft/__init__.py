"""Drafting a system file from a data file, for ``pvreport init``."""
