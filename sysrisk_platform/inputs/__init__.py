"""Getting data in: file readers, live sources, quality suites and the trading calendar."""
