"""Questions that take several solves, or another objective. One file for each."""
