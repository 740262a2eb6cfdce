"""What has been measured: records, their file, merging and intervals. Nothing here needs a decoder."""
