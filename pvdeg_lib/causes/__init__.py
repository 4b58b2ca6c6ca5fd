"""Shortfalls against the usual output, and the causes that compete to explain them."""
