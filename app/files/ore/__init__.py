"""The portfolio and netting files of ORE, the Open Source Risk Engine."""
