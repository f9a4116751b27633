"""The compiled exposure pass, its reverse sweep, and the records that both read."""
