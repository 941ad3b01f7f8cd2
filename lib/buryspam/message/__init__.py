"""Bytes to fields and decoded text, and header lines spliced into bytes.

The standard `email` package decodes MIME. Around it stand limits, and repairs where it gives up on what a mail reader
shows. No input makes these modules raise. Like any library, `email` is imported where it is needed, since a
delivery of plain ASCII text can do without it.
"""
