"""What can be read from bases and lines: differences, trials, costs and daily reports."""
