"""From a file's text to typed tables: cells, headings, units of measurement and columns."""
