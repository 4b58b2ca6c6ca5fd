"""What is computed from a record before any trend: irradiance, temperature, totals and ratios."""
