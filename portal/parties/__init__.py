"""Users, the parties that they work for, and API tokens."""
