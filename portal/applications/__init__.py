"""From a company's first visit to its accepted agreement."""
