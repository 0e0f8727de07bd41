"""What can be measured and mended because a file is whole before it is analysed: noise, gaps, placeholders, stacks."""
