"""Our own format, as a folder, a workbook or one JSON object."""
