"""Where the energy went: the fitted parts of the model, in watt-hours."""
