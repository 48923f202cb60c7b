"""The log of mFRR-D activations, and its report to the regulator (ACT-8)."""
