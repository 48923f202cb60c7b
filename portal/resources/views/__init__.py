"""The pages on resources, their approvals, their structure and what may be offered."""
