"""Measures methods and settings on labelled mail, wholly in memory."""
