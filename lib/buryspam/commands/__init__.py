"""The modes. Each is a function of the options and the settings, and may return an exit code. Only these print."""
