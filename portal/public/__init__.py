"""Pages and endpoints that need no sign-in."""
