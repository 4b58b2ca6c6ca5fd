"""Many systems under one sky: relative yield and its shift."""
