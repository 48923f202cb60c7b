# It imports what only the clients' environment has.
collect_ignore = ["send_with_schemathesis.py"]
