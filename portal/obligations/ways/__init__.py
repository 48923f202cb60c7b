"""“I cannot deliver”: the ways out that are still open, each with its deadline and its cost."""
