"""NPV cubes: the values of a set of trades, by batch, date and path."""
