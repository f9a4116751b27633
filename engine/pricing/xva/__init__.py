"""From a netting set's NPV cubes to its adjustments."""
