"""What can be asked, and with which settings."""
