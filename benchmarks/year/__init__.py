"""A week and a year of history, and the pages to ask of them. Import it after Django is set up."""
