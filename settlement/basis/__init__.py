"""The settlement basis: its rows, its files, and reading and writing them."""
