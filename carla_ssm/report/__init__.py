"""What is shown after a run: HTML reports, exports and the closing summary."""
