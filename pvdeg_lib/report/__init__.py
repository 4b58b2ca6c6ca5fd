"""What a notebook shows, and executed notebooks as HTML and PDF."""
