"""What is kept in the state server: markets, netting sets, funding sets and keys, and their backups."""
