"""TSOs, their dated rulebooks and parameters, events and prices."""
