"""HTML, XHTML and SVG to the text that a reader shows, and its links."""
