"""Netting sets and credit support annexes."""
