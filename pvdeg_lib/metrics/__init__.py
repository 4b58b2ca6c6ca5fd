"""What is computed from a record before any trend: light, temperature, totals and ratios."""
