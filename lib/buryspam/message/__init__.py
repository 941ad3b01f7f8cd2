"""Bytes to fields and decoded text, and header lines spliced into bytes. Nothing here knows of spam.

No input makes these modules raise or take more than linear time. They stand in for the `email` package, which is too
slow to load at delivery; docs/architecture.md has the measurements.
"""
