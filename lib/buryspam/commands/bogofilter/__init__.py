"""buryspam-bogofilter: answers the calls that mail clients and recipes make to bogofilter."""
