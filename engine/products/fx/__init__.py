"""Products in two currencies."""
