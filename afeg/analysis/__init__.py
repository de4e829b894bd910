"""What comes after a fit: comparing models, checking one against its data, and reading its effects."""
