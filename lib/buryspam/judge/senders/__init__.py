"""The sender lists, and whatever else goes by who wrote a message and not by its words."""
