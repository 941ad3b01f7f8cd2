"""Learns from the mail.

`scan` finds out what the folders hold, and `sightings` says where each message lies. `observer` turns that into the
user's acts, `labels` gives each record its label, and `retraining` keeps the word file in line with the labels.
"""
