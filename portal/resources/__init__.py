"""Units and groups: who answers for them, what they are approved for, and their structure."""
