"""Uploads: checked by a worker, previewed, and stored all or nothing once confirmed."""
