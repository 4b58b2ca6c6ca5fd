"""Rows that cannot be used: clocks, units, stuck values, limits, outages and snow."""
