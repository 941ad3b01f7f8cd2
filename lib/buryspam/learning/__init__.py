"""Learns from the mail: finds out what is known of each message, labels it, and keeps the word file in line."""
