"""A sweep of campaigns that mix features, each with a known truth. docs/development.md lists its laws."""
