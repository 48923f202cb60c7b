"""Notices of a breach of the terms, and their sanctions."""
