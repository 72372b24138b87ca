"""Tables whose columns have types: Parquet files, and the data frames of pandas and Polars."""
