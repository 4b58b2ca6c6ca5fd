"""From a rate to a lifetime: failure times, seasonal loss, climate and warranty."""
