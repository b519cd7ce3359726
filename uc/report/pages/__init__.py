"""The HTML page of a result, and of each kind of study."""
