"""Results on disk: where they may go, their folder, and the saved parts of a long run."""
