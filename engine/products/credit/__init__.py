"""What credit derivatives share: their legs, and their values on the paths."""
