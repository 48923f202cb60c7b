"""What every area builds on: access, the clock, history, to-dos, imports and components."""
