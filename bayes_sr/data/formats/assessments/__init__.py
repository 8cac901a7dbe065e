"""The output of assessment models that is kept as R data: SAM, ASAP, BAM and FLR."""
