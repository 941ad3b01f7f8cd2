"""Reaching a verdict on one message, and writing it into the header. Every import here delays every delivery."""
