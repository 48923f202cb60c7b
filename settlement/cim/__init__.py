"""The market's CIM XML messages, read and written."""
