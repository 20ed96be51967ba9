"""Files, over the text handling that all formats share."""
