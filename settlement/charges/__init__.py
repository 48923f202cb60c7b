"""What each party is paid or pays. A rulebook picks the charges that its terms have."""
