"""Settlement runs, from a day's inputs to each party's statement."""
