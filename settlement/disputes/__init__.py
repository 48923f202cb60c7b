"""Objections and breaches."""
