"""I-V curves: key points, loss factors and site visits."""
