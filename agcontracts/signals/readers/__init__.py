"""The readers of each format. They yield chunks of cells, which `conversion` makes values."""
