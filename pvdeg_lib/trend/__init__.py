"""Rates: the model behind the headline, and the classic ways to fit a trend."""
