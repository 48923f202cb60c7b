"""Pages that span the areas."""
