"""The forms and commands on resources, their approvals and their structure."""
