"""Companies, who may act for them, and their standing in the market."""
